import json

import forkjoin_studio as fj


def test_the_flows_are_printed_and_saved(run, tmp_path):
    model = fj.load_example("osipov-nested")
    status, text, _ = run("flows", model, "--set", "in/arrivals/rate=2", "-o", tmp_path / "f.csv")
    lines = [" ".join(line.split()) for line in text.splitlines()]
    assert status == 0
    assert {"S3 [0, 1, 2] fragments of F2 in F1 2 2", "S3 all kinds 4 4"} <= set(lines)
    assert 'S2,"[0, 1, 2]",fragments of F2 in F1,,1.0,4.0,4.0' in (tmp_path / "f.csv").read_text("utf-8-sig")
    first = json.loads(run("flows", model, "--json")[1])["flows"][0]
    assert first == {"node": "in", "dividers": [], "vector": [0], "size": 1, "inflow": 0, "outflow": 1}
