"""The experiments that analysis folders can run. Their settings are public; their code is not.

`experiment = "least-squares"` in an analysis.toml calls `least_squares.run(analysis)` in this
package. Any module here whose name does not start with an underscore is an experiment:

    from functools import partial

    from reefstan.analysis.folder import Analysis
    from reefstan.results.jobs import Job

    def run(analysis: Analysis) -> Report:
        # 1. Read every setting. The keys asked for here are the valid ones.
        surveys = analysis.surveys()                  # [data] and [selection]
        sampling = analysis.sampling()                # seed and [sampling], as keywords
        factors = analysis.settings.table("model").numbers("forgetting", [1.0], maximum=1)

        # 2. Do the long work. Unknown keys are refused first, and finished jobs are reused.
        fits = analysis.compute({
            f"forgetting {factor}": Job(
                partial(cover.fit, surveys, forgetting=factor, progress=False, **sampling),
                programs=["bleaching/partial.stan"],
            )
            for factor in factors
        })

        # 3. Report. What is kept goes to results/ once the run has succeeded.
        report = Report(analysis.title)
        report.table("scores", analysis.keep_table("scores", score_table(fits)))
        report.figure(analysis.keep_figure("scores", plot_scores(fits)))
        return report

- `analysis.settings` has typed getters: text, integer, number, flag, texts, integers, numbers,
  span, value, table and tables. `settings.error(key, problem)` makes an error about one key.
- Find other inputs with `analysis.data_file(name)` or `analysis.bundled_file(name)`, which
  record their checksums.
- A job returns a saveable fit, a DataFrame or a dict of arrays. It is keyed on its function,
  its arguments (but not cores, progress or executor) and its `programs`: Stan files, or Python
  modules. Changing other Python code does not force a refit within one release.
- Before long work outside `compute`, call `analysis.check()`, and pass on `analysis.executor`,
  `analysis.cores` and `analysis.progress`.
"""
