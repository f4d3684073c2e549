"""Variables that look like settings, and are none."""

import difflib
import re
from collections.abc import Mapping

from service.settings import PREFIX, Settings

# A mistake in one of these must not pass. Each has what else it may be called, in letters alone.
_SECURITY = {
    "API_KEYS": r".*APIKEY.*|(API|AUTH|ACCESS|BEARER|SECRET)?(KEY|TOKEN)S?",
    "CORS_ORIGINS": r"CORS(ORIGIN.*)?|(CORS)?(ALLOW(ED)?)?ORIGINS?",
}
# What Kubernetes sets for a Service whose name starts with "variate".
_SERVICE_LINK = re.compile(r".*_(SERVICE_HOST|SERVICE_PORT(_\w+)?|PORT_\d+_(TCP|UDP|SCTP)\w*)")
_SIMILARITY, _PREFIX_SIMILARITY = 0.75, 0.85


class MistypedSettingError(ValueError):
    """A variable is nearly the name of a security setting. The text never has its value."""


def check_names(environment: Mapping[str, str]) -> list[str]:
    """A warning for each unknown name. Raises for a near miss of a security setting."""
    known = [*map(str.upper, Settings.model_fields), "CACHE_DIR"]  # core.jit reads the last
    warnings = []
    for variable, value in sorted(environment.items()):
        name = variable.upper()
        injected = _SERVICE_LINK.fullmatch(name) or value.startswith("tcp://")
        if not value or injected:
            continue
        if name.startswith("VARIATE"):
            if (name := name.removeprefix(PREFIX)) in known:
                continue
        else:
            prefix, _, name = name.partition("_")
            if name not in known or not _is_mistyped_prefix(prefix):
                continue
        if meant := _security_setting_like(name.removeprefix("VARIATE")):
            raise MistypedSettingError(
                f"{variable} is not a setting; rename it to {PREFIX}{meant}, or unset it"
            )
        close = difflib.get_close_matches(name, known, 1, _SIMILARITY)
        hint = f" (did you mean {PREFIX}{close[0]}?)" if close else ""
        warnings.append(f"{variable} is not a setting, and is ignored{hint}")
    return warnings


def _is_mistyped_prefix(word: str) -> bool:
    """One letter wrong, missing, added or moved. VARIANT and VARIABLE are other programs' words."""
    similarity = difflib.SequenceMatcher(None, word, "VARIATE").ratio()
    return similarity >= _PREFIX_SIMILARITY and word != "VARIANT"


def _security_setting_like(name: str) -> str | None:
    letters = re.sub("[^A-Z]", "", name)
    for setting, other_names in _SECURITY.items():
        similarity = difflib.SequenceMatcher(None, letters, setting.replace("_", "")).ratio()
        if similarity >= _SIMILARITY or re.fullmatch(other_names, letters):
            return setting
    return None
