import pytest

from rel_core.notebook import _equation, _slider, _text


@pytest.fixture
def shown(monkeypatch):
    bundles = []
    for module in (_slider, _equation, _text):
        monkeypatch.setattr(module, "display", lambda bundle, raw: bundles.append(bundle))
    return bundles
