"""`reefstan demo`: the status report and a comparison of models, on simulated surveys."""

import argparse
from typing import Any

from reefstan._util.outputs import check_writable
from reefstan.cli._fitting import fit_each
from reefstan.cli._flags import add_sampler_flags, sampler_options
from reefstan.cli._output import add_folder_flag

# They ask whether the regions have histories of their own, and whether steady growth would do.
_MODELS: dict[str, dict[str, Any]] = {
    "regional_trends": {"model": "trend", "regions": "region"},
    "one_trend": {"model": "trend"},
    "logistic": {"dynamics": "logistic"},
}


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "demo",
        help="write a status report and compare three models, on simulated surveys",
        description="Simulate a monitoring programme, fit three models to it, and write the status "
        "report and the comparison of the models. --seed changes the sampling, not the surveys.",
    )
    add_folder_flag(parser, "reefstan-demo", "status.html, report.html, tables/ and the fits")
    add_sampler_flags(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    import reefstan as rs

    status_page, comparison_page = args.output / "status.html", args.output / "report.html"
    check_writable(status_page)
    surveys = rs.example_programme()
    saved = surveys.to_csv(args.output / "simulated_surveys.csv")
    fits = fit_each(surveys, _MODELS, sampler_options(args), args.output)
    comparison = rs.compare(fits)
    print(f"\n{comparison}\n\nDrawing the reports.", flush=True)

    report = comparison.report().link("See also the status report: what happened", status_page.name)
    report.to_csv(args.output / "tables")
    status = rs.status_report(fits["regional_trends"])
    status.link("See also the comparison: why this model", comparison_page.name)
    status.to_csv(args.output / "tables" / "status")
    print(f"Surveys:       {saved}")
    print(f"Status report: {status.to_html(status_page)}")
    print(f"Comparison:    {report.to_html(comparison_page)}")
