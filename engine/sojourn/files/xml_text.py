"""XML, read without entities, so that a file can neither swell nor reach for another."""

from __future__ import annotations

import io
import re
from pathlib import Path
from typing import Any
from xml.sax import ContentHandler, InputSource, SAXParseException

from defusedxml import DefusedXmlException
from defusedxml.expatreader import create_parser

from sojourn.errors import ModelError, Problem
from sojourn.files import limits
from sojourn.files.text import decode, read_bytes

_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([-\w]+)""")


class Handler(ContentHandler):
    def setDocumentLocator(self, locator: Any) -> None:
        self.locator = locator

    def fail(self, message: str, mend: str) -> ModelError:
        return ModelError(Problem(message, mend=mend, line=self.locator.getLineNumber()))

    def check_depth(self, depth: int) -> None:
        if depth >= limits.NESTING:
            raise self.fail(f"the file nests deeper than the limit of {limits.NESTING}", "")

    def read(self, path: Path, encoding: str | None) -> None:
        data = read_bytes(path)
        declared = _DECLARATION.match(data)
        # An editor that saves in another encoding leaves the declaration as it was.
        named = declared[1].decode() if declared and b"utf" not in declared[1].lower() else None
        text = decode(data, encoding or named, path.name)
        # The declaration may stand only at the very start, and has done its work.
        text = re.sub(r"\A(\s*)<\?xml[^>\n]*>", r"\1", text)
        source, parser = InputSource(), create_parser()
        source.setCharacterStream(io.StringIO(text))
        parser.setContentHandler(self)
        try:
            parser.parse(source)
        except DefusedXmlException as error:
            mend = "Remove its DOCTYPE, and write the values out."
            raise ModelError(Problem("the file declares XML entities", mend=mend)) from error
        except SAXParseException as error:
            message, line = f"this is not valid XML: {error.getMessage()}", error.getLineNumber()
            raise ModelError(Problem(message, mend="Export it again.", line=line)) from error
