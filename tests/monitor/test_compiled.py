from monitor.compiled import engine_digest


def test_a_change_anywhere_in_the_engine_gives_kernels_a_new_cache(tmp_path):
    (tmp_path / "models").mkdir()
    constant = tmp_path / "models" / "constants.py"
    digests = []
    for text in ("LIMIT = 1", "LIMIT = 2", "LIMIT = 1"):
        constant.write_text(text)
        digests.append(engine_digest(tmp_path))
    assert digests[0] == digests[2] != digests[1]
