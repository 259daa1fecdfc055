"""Scrolling, going back, and which choices outlast a move, in Chromium."""

import pytest
from browsing import columns, drawn, search, words

pytestmark = pytest.mark.slow


def scrolled_to(page, selector):
    page.locator(selector).evaluate("(one) => one.scrollIntoView()")
    page.wait_for_function("() => history.state.page === scrollY && scrollY > 500")
    return page.evaluate("scrollY")


def test_a_reload_and_the_back_button_return_to_the_same_chart(opened, demo_db):
    page = opened(demo_db, "place=QMA")
    position = scrolled_to(page, "#lexis")
    page.reload()
    assert drawn(page).evaluate("scrollY") == position
    page.goto("about:blank")
    page.go_back()
    assert drawn(page).evaluate("scrollY") == position
    link = page.locator("nav [data-section=overview]").bounding_box()  # page.click would scroll first
    page.mouse.click(link["x"] + link["width"] / 2, link["y"] + link["height"] / 2)
    page.wait_for_selector("#map:visible")
    assert drawn(page).evaluate("scrollY") < 200
    page.go_back()
    page.wait_for_selector("#lexis:visible")
    assert drawn(page).evaluate("scrollY") == position


def test_a_source_or_a_comparison_stays_behind_with_its_place(opened, providers):
    page = opened(providers, "place=NGA&source=hfd&with=SWE&from=2004")
    page.click("nav [data-section=overview]")
    drawn(page).get_by_role("link", name="South Korea").click()
    assert words(drawn(page), "#place-name") == "South Korea"
    assert "1.16" in words(page, "#tile-tfr")
    page = opened(providers, "place=SWE&source=hfd&with=NOR")
    search(page, "#search", "South Korea")
    assert (words(page, "#place-name"), page.input_value("#source")) == ("South Korea", "")


def test_a_typed_year_outlasts_a_change_of_figure(opened, providers):
    page = opened(providers)
    search(page, "#at-typed", "1999")
    page.select_option("#mapped", "births")
    assert words(drawn(page), "#map .title") == "Births, 1999"


def test_sorting_returns_to_the_top_of_the_table_and_orders_its_file(opened, providers):
    page = opened(providers, "sort=value")
    page.add_style_tag(content="#all { max-height: 6rem }")
    page.locator("#all").evaluate("(table) => (table.scrollTop = 80)")
    page.click("#sort-value")
    assert drawn(page).locator("#all").evaluate("(table) => table.scrollTop") == 0
    assert list(columns(page, "map")["Place"]) == page.locator("#all tbody th").all_text_contents()
    assert columns(page, "map")["Place"][:2] == ("Nigeria", "Sweden")


def test_a_choice_in_crude_rates_keeps_that_section_in_the_link(opened, demo_db):
    page = opened(demo_db, "section=rates")
    page.select_option("#rates-source", "hmd")
    page.click("#ranks .tabulate")
    assert "section=rates" in page.url and "rates=hmd" in page.url
