"""A pytest plugin for CI, where everything is installed: a test that skips fails, save those marked below."""

import pytest

MAY_SKIP = ("gpu", "moveit", "ros2_control")


def _fail(report):
    report.outcome, report.longrepr = "failed", f"This may not skip in CI. {report.longrepr[2]}"


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and not hasattr(report, "wasxfail") and not any(map(item.get_closest_marker, MAY_SKIP)):
        _fail(report)
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    report = yield
    if report.skipped:
        _fail(report)
    return report
