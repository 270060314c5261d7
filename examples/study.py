"""A whole study from Python: its tables as DataFrames, and a chart of the report as a figure."""

import alm
import reports

results = alm.run_study(alm.demo_study())  # or the path of a study file
print(results["term_structure"].query("horizon == 10"))

folder = results.save("demo-results")
print(*reports.headlines(folder), sep="\n")
reports.figures(folder)["term-structure/equity"].write_html("equity.html")
