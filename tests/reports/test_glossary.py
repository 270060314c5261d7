"""The glossary has the terms that a report uses, and no others."""

from reports.content import Passage, Section
from reports.sections.glossary import glossary


def terms(*texts):
    (table,) = glossary([Section("", "", [Passage("", list(texts))])], []).exhibits
    return list(table.columns[0].cells)


def test_a_term_is_not_made_of_the_end_of_one_text_and_the_start_of_another():
    apart = [f"cost {number}, back to normal" for number in range(10)]

    assert "Normal cost" not in terms(*apart)
    assert "Normal cost" in terms("The normal cost is paid.")
