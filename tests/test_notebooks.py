"""What a reader does to a notebook: runs its cells again in any order, and puts in another model."""

import ast
import inspect
import random
import re
import subprocess
import sys

import nbformat
import papermill
import pytest

import fbilib
from fbilib.notebook import Block
from fbilib.reports.article import filled
from fbilib.reports.markup import outputs_html
from fbilib.reports.pages import Run, pages
from fbilib.reports.parameters import declared
from fbilib.reports.record import record_of
from fbilib.running.sources import article_of, notebook_names, notebook_path, source_notebook, workings_of

NOT_A_WAIT = ("Model", "BirthCount", "Covariates", "Cox")
WRAPPED = {
    "Sterility": "Sterility(Weibull())",
    "Delay": "Delay(LogNormal(), 0.25)",
    "Frailty": "Frailty(LinearHazard())",
    "FoetalLoss": "FoetalLoss(Exponential())",
    "Visit": "Visit(Exponential(), Duration([0, 1], [1, 0]), Duration([0, 0.5], [1, 0]), 0.5)",
}
PUBLIC = {name: getattr(fbilib, name) for name in fbilib.__all__}
WAIT_MODELS = [
    WRAPPED.get(name, f"{name}()")
    for name, found in PUBLIC.items()
    if inspect.isclass(found) and issubclass(found, fbilib.Model) and name not in NOT_A_WAIT
]


class Session:
    """A notebook's cells, run in one namespace. `steps` are those above its appendix."""

    def __init__(self, name):
        self.name, self.names, self.steps, self.own_model = name, {}, [], []
        cells, heading = [], ""
        for cell in source_notebook(name)["cells"]:
            source, tags = "".join(cell["source"]), cell["metadata"].get("tags", ())
            if cell["cell_type"] == "markdown":
                heading = [heading, *re.findall(r"^## (.*)", source, re.MULTILINE)][-1]
                continue
            cells.append(source)
            if not heading.startswith("Appendix") and "parameters" not in tags:
                self.steps.append(source)
            if "own-model" in tags or (self.own_model and heading == "Try your own model"):
                self.own_model.append(source)
        self.shown = {source: self.run(source) for source in cells}

    def run(self, source, names=None):
        """What the cell shows, without the pixels of its figures."""
        names = self.names if names is None else names
        statements = ast.parse(source).body
        last = statements.pop().value if isinstance(statements[-1], ast.Expr) else ast.Constant(None)
        exec(compile(ast.Module(statements, []), "cell", "exec"), names)
        value = eval(ast.unparse(last), names)
        if isinstance(value, Block):
            return re.sub(r"base64,[^\"]*", "", outputs_html(value.outputs))
        return re.sub(r" at 0x\w+", "", repr(value))


@pytest.fixture(scope="module", params=notebook_names())
def session(request):
    return Session(request.param)


def test_the_cells_give_the_same_again_in_any_order(session):
    for source in random.Random(1).sample(session.steps, len(session.steps)):
        assert session.run(source) == session.shown[source], source


def test_the_committed_pages_are_current_and_the_article_is_short(session, root):
    path, notebook = notebook_path(session.name), source_notebook(session.name)
    record = record_of(notebook)
    article = filled(article_of(path), session.names) if session.name != "your_data" else None
    if article:
        assert article.problems(record.claims) == []
        prose = re.sub(r"\{\{<.*?>\}\}|\$\$.*?\$\$|## References.*", "", article.text, flags=re.DOTALL)
        assert len(prose.split()) <= 2100 and article.text.lstrip().startswith("{{< embed")
    for file, page in pages(session.name, Run(notebook, record, article, workings_of(path)), home=True).items():
        is_current = page == (root / "reports" / file).read_text("utf-8")
        assert is_current, f"{file}: run make notebooks reproduce"


@pytest.mark.parametrize("name", ["bhattacharya_1988", "tanti_journal"])
def test_a_papers_notebook_is_a_script_that_loads_nothing_of_the_survey_tool(name, root, tmp_path):
    convert = ["nbconvert", "--to", "script", "--output-dir", tmp_path, notebook_path(name)]
    subprocess.run([sys.executable, "-m", *convert], check=True, capture_output=True)
    script = (tmp_path / f"{name}.py").read_text("utf-8") + "\nimport sys; print('fbilib.survey' in sys.modules)"
    run = subprocess.run([sys.executable, "-c", script], cwd=root / "notebooks", capture_output=True, text=True)
    assert run.stdout.split()[-1:] == ["False"], run.stderr


def test_every_public_model_can_be_the_readers_own(session):
    if not session.own_model:
        assert session.name in ("tanti_2014", "synthesis")  # another edition, and no paper
        return
    counts_births = session.names["my_model"].traits.counts_births
    for model in ["BirthCount(loss=0)", "BirthCount(rests=[1.2], shares=[1])"] if counts_births else WAIT_MODELS:
        code, edits = re.subn(r"(?m)^my_model = .*", f"my_model = {model}", "\n".join(session.own_model))
        shown = session.run(code, PUBLIC | session.names)
        assert edits == 1 and eval(model, dict(PUBLIC)).name in shown and "AIC" in shown, model
        assert not re.search(r"\bnan\b", shown), model


def test_your_datas_finding_claims_no_fit_and_no_conception_that_it_lacks(cli, tmp_path):
    changed = "model=exponential stay_months=120 stay_shares=1 gestation_months=0"
    cli("run", "your_data", "--parameters", changed, "--out", tmp_path)
    finding = record_of(nbformat.read(tmp_path / "your_data.ipynb", 4)).finding
    assert "cannot be trusted" in finding and "first stay, the model could not be fitted" in finding
    assert "to conception" not in finding and "monthly fecundability" not in finding


@pytest.mark.parametrize("name", notebook_names())
def test_papermill_describes_every_parameter(name):
    described = papermill.inspect_notebook(str(notebook_path(name)))
    assert [key for key, entry in described.items() if entry["help"]] == list(declared(source_notebook(name)))


def test_lint_names_a_private_import_and_a_name_bound_twice(root, tmp_path):
    cells = [
        "from fbilib import fit, estimation\nimport fbilib.reports.blocks\nage = 1",
        "ages = [age for age in (1, 2)]\ndef twice(x):\n    age = x",
        "for ages in ():\n    fbilib.survey.reading",
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    nbformat.write(notebook, tmp_path / "a.ipynb")
    run = subprocess.run(
        [sys.executable, root / ".ci" / "check_notebooks.py", tmp_path], capture_output=True, text=True
    )
    private = [f"fbilib.{name} is not public" for name in ("estimation", "reports.blocks", "survey")]
    assert run.returncode == 1
    assert re.findall(r"ipynb: (.*)", run.stderr) == [*private, "ages is bound in 2 cells"]
