"""The process that runs a causal language model. It is a script, and imports nothing of bci-online.

Its first line of input is JSON with the model's name and the words. Each later line holds a text, and the
reply is every word's probability of coming next. A reply is a line of JSON, which gives a `problem`, or how
many `bytes` of float32 follow.
"""

import inspect
import json
import os
import re
import sys
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

_FILES = ["config.json", "model*.safetensors*", "tokenizer*", "*_tokens*.json", "vocab.json", "merges.txt"]
_LARGEST_DOWNLOAD = 2e9
_MOST_TOKENS = 64
_WORD = re.compile(r"[^\W\d_]+(?:'[^\W\d_]+)*")
_SENTENCE_START = re.compile(r"(?:^|[.?!] )\W*\w")


class UnusableError(Exception):
    """The model cannot be used, for a reason that may be shown to whoever named it."""


class Runner:
    """A model, and the first token of each way to write each word."""

    def __init__(self, folder: Path, words: list[str], shares: list[float]) -> None:
        import torch
        from transformers import AutoModelForCausalLM, AutoTokenizer

        torch.load = _refuse_pickles  # An index of safetensors may still name a pickle.
        torch.set_num_threads(min(4, max(1, (os.cpu_count() or 1) // 2)))
        torch.set_grad_enabled(False)
        safely = {"local_files_only": True, "trust_remote_code": False}
        self._tokenizer: Any = AutoTokenizer.from_pretrained(folder, **safely)
        plainly = {"use_safetensors": True, "attn_implementation": "eager", "dtype": torch.float32}
        model, found = AutoModelForCausalLM.from_pretrained(
            folder, output_loading_info=True, **plainly, **safely
        )
        if found["missing_keys"]:  # They would be drawn at random.
            raise UnusableError("some of its weights are missing")
        self._model: Any = model.eval()
        last_only = "logits_to_keep" in inspect.signature(self._model.forward).parameters
        self._options = {"use_cache": False} | ({"logits_to_keep": 1} if last_only else {})
        self._shares = np.array(shares)
        self._firsts = np.array([[tokens[0] for tokens in self._tokens(each)] for each in _cases(words)])
        self._counted = np.array([np.ones(len(words)), self._firsts[1] != self._firsts[0]]) * self._shares
        self._sharing = np.bincount(self._firsts.ravel(), self._counted.ravel())

    def next_words(self, opening: str, text: str, cased: bool) -> np.ndarray:
        """Share each next token's probability out among the words that begin with it, by their frequency."""
        import torch

        text = f"{opening} {text if cased else self._in_ordinary_case(text)}".rstrip()
        tokens = self._tokenizer(text, add_special_tokens=False)["input_ids"][-_MOST_TOKENS:]
        start = [] if self._tokenizer.bos_token_id is None else [self._tokenizer.bos_token_id]
        logits = self._model(torch.tensor([start + tokens]), **self._options).logits[0, -1]
        chances = torch.softmax(logits.double(), 0).numpy()
        return np.asarray((chances[self._firsts] * self._counted / self._sharing[self._firsts]).sum(axis=0))

    def _in_ordinary_case(self, text: str) -> str:
        """Give capitals to sentences, and to words that the tokenizer knows better with one."""

        def usual(found: re.Match[str]) -> str:
            ways = [each for (each,) in _cases([found[0]])]
            return min(zip(self._tokens(ways), ways, strict=True), key=lambda way: (len(way[0]), way[0]))[1]

        return _SENTENCE_START.sub(lambda found: found[0].upper(), _WORD.sub(usual, text))

    def _tokens(self, words: list[str]) -> list[list[int]]:
        """Return each word's tokens in the middle of a text."""
        texts = ["a", *(f"a {word}" for word in words)]
        before, *encoded = self._tokenizer(texts, add_special_tokens=False)["input_ids"]
        return [tokens[len(before) :] or tokens[-1:] for tokens in encoded]


def _cases(words: list[str]) -> tuple[list[str], list[str]]:
    return words, [word[:1].upper() + word[1:] for word in words]


def _refuse_pickles(*_: Any, **__: Any) -> Any:
    raise UnusableError("its weights are a pickle, which can run code, and only safetensors are read")


def _folder_of(name: str) -> Path:
    """Return the model's folder. The hub is asked only for a model that is not on this computer yet."""
    import huggingface_hub as hub
    from huggingface_hub.errors import HfHubHTTPError, HFValidationError

    if (folder := Path(name).expanduser()).is_dir():
        return folder
    wanted: dict[str, Any] = {"allow_patterns": _FILES, "ignore_patterns": ["*/*"], "token": False}
    try:
        if isinstance(kept := hub.try_to_load_from_cache(name, "config.json"), str):
            folder = Path(kept).parent
            if (folder / "tokenizer.json").exists() and _has_weights(folder):
                return folder
        files: Any = hub.snapshot_download(name, dry_run=True, **wanted)
        if sum(file.file_size for file in files) > _LARGEST_DOWNLOAD:
            raise UnusableError("it is over 2 GB, so download it yourself and give its folder")
        return Path(hub.snapshot_download(name, **wanted))
    except (HFValidationError, HfHubHTTPError):
        raise UnusableError("it is neither a folder nor an open model on Hugging Face") from None
    except UnusableError:
        raise
    except Exception as error:  # noqa: BLE001 - the hub's errors are those of whichever HTTP library it uses
        raise UnusableError(
            f"it is no folder, and could not be downloaded ({type(error).__name__})"
        ) from None


def _has_weights(folder: Path) -> bool:
    if (index := folder / "model.safetensors.index.json").is_file():
        return all(
            (folder / name).is_file() for name in json.loads(index.read_bytes())["weight_map"].values()
        )
    return (folder / "model.safetensors").is_file()


def _load(name: str, words: list[str], shares: list[float]) -> Runner:
    from huggingface_hub import constants

    folder = _folder_of(name)
    if not ((folder / "config.json").is_file() and _has_weights(folder)):
        raise UnusableError("it lacks config.json or model.safetensors")
    config = json.loads((folder / "config.json").read_bytes())
    if "quantization_config" in config:  # Those fetch kernels.
        raise UnusableError("it is quantized")
    if not any(
        kind.endswith(("CausalLM", "LMHeadModel")) for kind in config.get("architectures") or ["CausalLM"]
    ):
        raise UnusableError("it is not a causal language model")
    os.environ["HF_HUB_OFFLINE"], constants.HF_HUB_OFFLINE = "1", True  # Before any text comes.
    return Runner(folder, words, shares)


def _reply(replies: BinaryIO, header: dict[str, Any], body: bytes = b"") -> None:
    replies.write(json.dumps(header | {"bytes": len(body)}).encode() + b"\n" + body)
    replies.flush()


def main() -> None:
    """Answer until the input ends."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a library prints is no reply.
    if hasattr(os, "nice"):
        os.nice(5)
    try:
        runner = _load(**json.loads(sys.stdin.buffer.readline()))
        _reply(replies, {})
        for line in sys.stdin.buffer:
            _reply(replies, {}, runner.next_words(**json.loads(line)).astype(np.float32).tobytes())
    except UnusableError as error:
        _reply(replies, {"problem": str(error)})
    except Exception as error:  # noqa: BLE001 - its words could quote a file, so only its kind is told
        _reply(replies, {"problem": f"transformers cannot run it ({type(error).__name__})"})


if __name__ == "__main__":
    main()
