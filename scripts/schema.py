"""Write schemas/model.schema.json from the pydantic classes of the model file."""

import json
from pathlib import Path

from sojourn.files.documents.schema import json_schema
from sojourn.writing import write_whole

TARGET = Path(__file__).resolve().parents[1] / "schemas" / "model.schema.json"

if __name__ == "__main__":
    write_whole(TARGET, json.dumps(json_schema(), indent=2) + "\n")
