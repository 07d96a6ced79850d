"""`moqref sweep` gives the cost at each warehouse level S_0 of a range."""

from argparse import Namespace
from functools import partial
from typing import Any

from moqref._cli import cost_commands, shared


def add_parser(commands: shared.Commands) -> None:
    """Add the command `sweep` and its flags to the command line."""
    parser = shared.add_command(commands, "sweep", "give a row for each S_0, under the refined and the S policy")
    cost_commands.add_cost_flags(parser, plot_subject="the costs")
    parser.add_argument("--from", dest="lowest", metavar="A", help="the lowest S_0 (default -M-1)")
    parser.add_argument("--to", dest="highest", metavar="B", help="the highest S_0 (default: past the optimum)")
    parser.add_argument("--keep-levels", action="store_true", help="use the file's S_i, not the best ones")
    parser.add_argument("--all", action="store_true", help="print every row of a long table")


def run(options: Namespace) -> int:
    """Print each chosen instance's cost at each S_0, draw it under --plot, and return the exit status 0."""
    from moqref._api import costs
    from moqref._model.instance import retailer_name
    from moqref._report import plots, tables

    def as_text(result: Any) -> str:
        """Return the text table of costs by S_0. It is not abridged if the user gave --all or both --from and --to."""
        show_all_rows = options.all or (options.lowest is not None and options.highest is not None)
        return tables.sweep(result.to_dict(), cost_commands.digits_to_show(options), show_all_rows)

    cost_commands.check_output_flags(options)
    instances = shared.chosen_instances(options, only_one=bool(options.csv or options.plot))
    sweep = partial(costs.sweep, lowest=options.lowest, highest=options.highest, keep_levels=options.keep_levels)
    results = [sweep(instance, digits=cost_commands.digits_to_prove(options)) for instance in instances]
    cost_commands.write_plot(options, plots.sweep_chart, results[0], recompute=partial(sweep, instances[0]))
    if options.csv:
        names = [retailer_name(instances[0], i + 1) for i in range(len(instances[0].retailers))]
        print(tables.sweep_csv(results[0].to_dict(), names), end="")
    else:
        shared.print_results(options, instances, results, as_text)
    return shared.SUCCESS
