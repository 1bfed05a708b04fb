import re
from pathlib import Path

import pytest

import bci_online

WEB = Path(bci_online.__file__).parent / "service" / "web"


def test_every_file_is_served_with_the_type_that_browsers_insist_on(service):
    types = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
    files = [path for path in WEB.rglob("*") if path.suffix in types]
    assert len(files) > 20
    for path in files:
        response = service.http.get(f"/static/{path.relative_to(WEB).as_posix()}")
        assert response.content == path.read_bytes()
        assert response.headers["content-type"].startswith(types[path.suffix])


@pytest.mark.parametrize("name", ["nothing.js", "shared", "", "..%2Fapp.py", "..%5Capp.py", "%00.js"])
def test_a_missing_file_is_an_error_of_the_one_shape(service, name):
    response = service.http.get(f"/static/{name}")
    assert (response.status_code, response.json()["error"]["code"]) == (404, "not_found")


def test_no_script_of_ours_can_turn_text_into_markup():
    scripts = [path for path in WEB.rglob("*.js") if path.parent.name != "vendor"]
    assert scripts
    for path in scripts:
        assert not re.search(r"(inner|outer|Adjacent)HTML|document\.write", path.read_text("utf-8")), path
