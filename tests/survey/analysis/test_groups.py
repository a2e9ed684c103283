"""Many groups: none stops the rest, and the number of cores changes nothing."""

import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import psutil
import pytest

import fbilib as fbi
from fbilib.survey import parallel
from fbilib.survey.analysis import fitting_groups

ODD = {  # months from marriage to interview and to birth, cluster, and a covariate
    "one mother": [(60, 20, 1, 0)],
    "one childless": [(60, None, 1, 0)],
    "childless": [(20 + 9 * k, None, 1 + k % 2, k % 2) for k in range(12)],
    "all at once": [(120, 9, 1 + k % 3, k % 2) for k in range(12)],
    "all alike": [(120, 30, 1 + k % 3, k % 2) for k in range(12)],
    "one cluster": [(120, 10 + 5 * k, 4, k % 2) for k in range(12)],
    "no variation": [(120, 10 + 5 * k, 1 + k % 3, 1) for k in range(12)],
    "two": [(300, 290, 1, 0), (10, None, 2, 1)],
}


@pytest.fixture
def districts(women):
    rows = [
        {"v005": 1e6, "v008": 1275, "v509": 1275 - seen, "v211": born and 1275 - seen + born}
        | {"v021": cluster, "v022": cluster % 3, "v024": 1, "x": x, "district": name}
        for name, members in ODD.items()
        for seen, born, cluster, x in members
    ]
    frame = pd.concat(
        [women.assign(district="ordinary", x=women.index % 2), pd.DataFrame(rows).astype({"v211": float})]
    )
    return frame.assign(b3_01=frame.v211)


@pytest.mark.parametrize(
    "options",
    [
        {"model": "exponential,step-hazard", "sterility": True},
        {"model": "exponential", "covariates": "x", "unweighted": True},
        {"model": "cox", "covariates": "x"},
    ],
)
def test_an_odd_district_has_its_own_status_and_leaves_the_others_alone(districts, options):
    groups = {group.label: group for group in fbi.fit_file(districts, by="district", **options).groups}
    assert groups.keys() == {"ordinary", *ODD}
    assert groups["childless"].best.status == "failed" and "no births" in groups["childless"].best.notes[0]
    if "covariates" in options:
        assert groups["no variation"].best.status == "failed" and "constant" in groups["no variation"].best.notes[0]
    alone = fbi.fit_file(districts, where="district == 'ordinary'", **options).best
    assert groups["ordinary"].best.std_errors == pytest.approx(alone.std_errors)


def test_odd_districts_stop_neither_life_tables_nor_births(districts):
    tables = fbi.life_tables_from_file(districts, by="district")
    births = fbi.fit_births_file(districts, by="district")
    assert tables.tables.keys() == {"ordinary", *ODD}
    assert {"ordinary", "childless", "one cluster"} <= {group.label for group in births.groups}
    for result, record in (tables, tables.record()), (births, births.records()):
        assert "ordinary" in str(result) and "ordinary" in json.dumps(record, allow_nan=False)


def test_what_refuses_every_group_is_an_error(women):
    with pytest.raises(fbi.InputError, match="constant"):
        fbi.fit_file(women, model="exponential", by="v024", covariates="v024")


def test_a_thousand_groups_are_allowed_and_no_more():
    frame = pd.DataFrame({"months": np.arange(3003) % 7, "event": np.arange(3003) % 5 > 0, "g": np.arange(3003) // 3})
    assert len(fbi.life_tables_from_file(frame, by="g", where="g > 0").tables) == 1000
    with pytest.raises(fbi.InputError, match="1,001 groups"):
        fbi.life_tables_from_file(frame, by="g")


@pytest.fixture
def with_a_worker(monkeypatch):
    """This process takes no job until a worker has done some, or has died. Gives the numbers that workers took."""
    taken, take = [], parallel._Team.take

    def patient(team, most):
        if sys._getframe(1).f_code.co_name == "_converse":
            taken.append(most)
        else:
            while not team.results and any(thread.is_alive() for thread in team._threads):
                time.sleep(0.01)
        return take(team, most)

    monkeypatch.setenv("FBILIB_CORES", "2")
    monkeypatch.setattr(parallel, "_PATIENCE", 0)
    monkeypatch.setattr(parallel._Team, "take", patient)
    return taken


def test_the_number_of_cores_changes_nothing(women, with_a_worker, monkeypatch):
    model, told = fbi.GammaMixed(), []
    monkeypatch.setattr("fbilib.progress._PATIENCE", 0)
    shared = fbi.fit_file(women, model=model, by="v511 // 3", progress=told.append)
    assert with_a_worker and "of 4 groups are done" in told[0]
    assert all(group.best.model is model for group in shared.groups)
    assert len({id(group.sample.design.stratum) for group in shared.groups}) == 1
    monkeypatch.setenv("FBILIB_CORES", "1")
    assert fbi.fit_file(women, model=model, by="v511 // 3").records() == shared.records()


def test_a_job_that_fails_in_a_worker_fails_here_with_its_own_error(with_a_worker):
    with pytest.raises(ValueError, match="'two'"):
        parallel.for_each_group(int, ["two", "1", "3"])
    assert with_a_worker
    assert parallel.for_each_group(lambda job: 2 * job, [1, 2]) == [2, 4]  # which cannot even be sent


def test_a_users_own_model_stays_in_their_process_and_out_of_the_pages_command(women, with_a_worker):
    class Mine(fbi.Model):
        parameters = (fbi.Parameter("rate"),)

        def survival(self, t, values):
            return np.exp(-values["rate"] * t)

    analysis = fbi.fit_file(women, model=[Mine(), "exponential"], by="v024")
    for group in fitting_groups.with_every_interval(analysis.groups):
        assert group.fits[0].estimates == pytest.approx(group.fits[1].estimates)
    assert not with_a_worker and "model=model," in analysis.request.again("a.html").replace(")", ",")


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_ctrl_c_ends_a_script_without_a_main_guard_and_its_workers(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        # A job that a shell starts in the background inherits an ignored Ctrl-C.
        "import signal, time\nsignal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "from fbilib.survey import parallel\nprint('began')\nparallel.for_each_group(time.sleep, [600] * 3)"
    )
    environment = os.environ | {"FBILIB_CORES": "3", "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, script], env=environment, **pipes) as process:
        while len(workers := psutil.Process(process.pid).children()) < 2 and process.poll() is None:
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        try:
            printed, errors = process.communicate(timeout=60)
        finally:
            process.kill()
    assert printed == "began\n" and "KeyboardInterrupt" in errors
    assert len(workers) == 2 and not any(worker.is_running() for worker in workers)
