import runpy
from pathlib import Path

import pytest

import sojourn_library as library
from drawn_pictures import Picture

GALLERY = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "gallery.py"))


def test_the_gallery_is_up_to_date():
    held = {path.name: path.read_text("utf-8") for path in GALLERY["FOLDER"].glob("[!.]*")}
    wanted = GALLERY["files"]()
    stale = [name for name in held.keys() | wanted.keys() if held.get(name) != wanted.get(name)]
    assert not stale, "Run make generated."


@pytest.mark.parametrize("picture", GALLERY["PICTURES"], ids=lambda picture: picture[0])
def test_nothing_in_it_overlaps_or_is_clipped(picture):
    _, builder, arguments, options, _ = picture
    drawn = Picture(getattr(library, builder)(**arguments), **options)
    assert drawn.fits()
    # The lines of a block diagram or a tree share their stems, and are known by no names.
    assert options.get("view") in ("blocks", "tree") or drawn.overlaps() == []
