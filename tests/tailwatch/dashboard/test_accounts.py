import hashlib

import pytest

from schemas.errors import InputError
from tailwatch.dashboard.accounts import add_proxy, add_user, read_accounts

DIGEST = f'token_sha256 = "{"a" * 64}"\n'


def test_users_are_added_to_a_file_that_keeps_its_comments(tmp_path):
    path = tmp_path / "access.toml"
    path.write_text("# The risk team")
    tokens = {name: add_user(path, name) for name in ("a.b@bank.example", 'Zoë "Z" \\ [x]')}
    assert {name: user.token_sha256 for name, user in read_accounts(path).users.items()} == {
        name: hashlib.sha256(token.encode()).hexdigest() for name, token in tokens.items()
    }
    before = path.read_text()
    assert before.startswith("# The risk team\n")
    for add, name in (
        (add_user, "a.b@bank.example"),
        (add_user, " "),
        (add_proxy, "Cookie"),
        (add_proxy, ""),
    ):
        with pytest.raises(InputError):
            add(path, name)
    assert path.read_text() == before


@pytest.mark.parametrize(
    ("text", "told"),
    [
        (f"[users.a]\n{DIGEST}[users.b]\n{DIGEST}", "the same token"),
        ('[users.a]\ntoken_sha256 = "hunter2"', "token_sha256"),
        (f'[users." "]\n{DIGEST}', "cannot be a user's name"),
        (f"[user.a]\n{DIGEST}", "unknown field `user`"),
        ("[users", "not valid"),
    ],
)
def test_a_bad_file_is_refused_without_quoting_a_secret(tmp_path, text, told):
    (tmp_path / "access.toml").write_text(text)
    with pytest.raises(InputError, match=told) as refusal:
        read_accounts(tmp_path / "access.toml")
    assert "hunter2" not in str(refusal.value)
