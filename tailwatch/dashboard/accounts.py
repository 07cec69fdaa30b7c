"""The access file: who may write in the dashboard. It holds the digests of tokens, never a token."""

import hashlib
import re
import secrets
import tomllib
from pathlib import Path
from typing import Annotated

import msgspec

from schemas.errors import InputError, SettingsError
from schemas.section import Section
from schemas.users import current_user

TOKEN_PATTERN = re.compile("tw_[0-9a-f]{48}")

Digest = Annotated[str, msgspec.Meta(pattern=r"\A[0-9a-f]{64}\Z")]
Header = Annotated[str, msgspec.Meta(pattern=r"\A[A-Za-z][A-Za-z0-9_-]*\Z")]

_SECRET_HEADERS = ("authorization", "proxy-authorization", "cookie")


class User(Section, frozen=True):
    token_sha256: Digest


class Proxy(Section, frozen=True):
    """A proxy that signs people in. It proves itself by its token, and names the person in `header`."""

    header: Header
    token_sha256: Digest

    def __post_init__(self) -> None:
        if self.header.lower() in _SECRET_HEADERS:
            raise ValueError("`header` must hold the user's name, and that one holds a secret")


class Accounts(Section, frozen=True):
    users: dict[str, User] = msgspec.field(default_factory=dict)
    proxy: Proxy | None = None

    def __post_init__(self) -> None:
        for name in self.users:
            if not _is_user_name(name):
                raise ValueError(f"{name!r} cannot be a user's name")
        digests = [each.token_sha256 for each in (*self.users.values(), self.proxy) if each]
        if len(set(digests)) < len(digests):
            raise ValueError("two entries have the same token, so they could not be told apart")

    def user_with(self, digest: str) -> str | None:
        return next((name for name, user in self.users.items() if user.token_sha256 == digest), None)


def digest_of(token: str) -> str:
    """Tokens are 192 random bits, so a fast hash without salt is enough."""
    return hashlib.sha256(token.strip().encode(errors="backslashreplace")).hexdigest()


def read_accounts(path: Path) -> Accounts:
    return _parse(_read(path), path)


def add_user(path: Path, name: str) -> str:
    """Gives the new token, which cannot be had again."""
    name = current_user(name)
    if path.exists() and name in read_accounts(path).users:
        raise InputError(f"{path} has the user {name} already; delete that table to issue another token.")
    return _add(path, f"[users.{_quoted(name)}]")


def add_proxy(path: Path, header: str) -> str:
    if path.exists() and read_accounts(path).proxy:
        raise InputError(f"{path} has a proxy already; delete [proxy] to issue another token.")
    return _add(path, f"[proxy]\nheader = {_quoted(header)}")


def _add(path: Path, table: str) -> str:
    token, before = f"tw_{secrets.token_hex(24)}", _read(path) if path.exists() else ""
    text = ("\n" if before else "") + f'{table}\ntoken_sha256 = "{digest_of(token)}"\n'
    _parse(before + text, path)
    try:
        with path.open("a", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise SettingsError(f"The access file {path} cannot be written: {error.strerror}.") from None
    return token


def _read(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig")
    except OSError as error:
        raise SettingsError(f"The access file {path} cannot be read: {error.strerror}.") from None
    except UnicodeError:
        raise SettingsError(f"The access file {path} is not text in UTF-8.") from None


def _parse(text: str, path: Path) -> Accounts:
    if TOKEN_PATTERN.search(text):
        raise SettingsError(f"The access file {path} holds a token in clear; issue another with --add-user.")
    try:
        return msgspec.convert(tomllib.loads(text), Accounts)
    except (tomllib.TOMLDecodeError, msgspec.ValidationError) as error:
        raise SettingsError(f"The access file {path} is not valid: {error}.") from None


def _is_user_name(name: str) -> bool:
    try:
        return current_user(name) == name
    except InputError:
        return False


def _quoted(text: str) -> str:
    return msgspec.json.encode(text).decode()
