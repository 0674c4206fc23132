"""A visit to every tab in Firefox, and in WebKit, which is Safari's engine. Selenium drives the system's own builds."""

import contextlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from selenium import webdriver
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.wait import WebDriverWait

import epicore as ec
from tests.browser.driving import PATIENCE

# Selenium's own search stops at a shadow root, and the page has one for every component.
FIND = """
    function* within(node) {
        for (const child of [...(node.shadowRoot?.children ?? []), ...node.children]) yield child, yield* within(child);
    }
    const [selector, text] = arguments;
    const named = (each) => (each.labels?.[0] ?? each).textContent.includes(text);
    return [...within(document.body)].filter((each) => each.matches(selector) && each.offsetWidth && named(each));
"""
KEEP_ERRORS = """
    window.faults = [];
    addEventListener("error", ({message}) => message.includes("ResizeObserver") || faults.push(message));
    addEventListener("unhandledrejection", ({reason}) => faults.push(String(reason)));
    console.error = (...words) => faults.push(words.join(" "));
"""
COLOURS = """
    const canvas = arguments[0];
    const {data} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    return new Set(new Uint32Array(data.buffer)).size;
"""


def program(name):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    return shutil.which(name, path=path) or pytest.skip(f"{name} is not installed; see .ci/install-programs")


@contextlib.contextmanager
def firefox():
    options = webdriver.FirefoxOptions()
    options.binary_location = program("firefox-esr")
    options.add_argument("-headless")
    options.set_preference("network.dns.disabled", True)  # It needs no host but this one.
    with webdriver.Firefox(options, webdriver.FirefoxService(program("geckodriver"))) as driver:
        yield driver


@contextlib.contextmanager
def webkit():
    command = [program("Xvfb"), "-displayfd", "1", "-screen", "0", "1400x1000x24", "-nolisten", "tcp"]
    options, path = webdriver.WebKitGTKOptions(), program("WebKitWebDriver")
    options.binary_location = str(next(Path("/usr/lib").glob("*/webkit2gtk-*/MiniBrowser")))
    options.add_argument("--automation")
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as screen:
        try:
            environment = os.environ | {"DISPLAY": f":{screen.stdout.readline().strip()}"}
            with webdriver.WebKitGTK(options, webdriver.WebKitGTKService(path, env=environment)) as driver:
                yield driver
        finally:
            screen.terminate()


@pytest.mark.filterwarnings("ignore:setting remote_server_addr")  # Selenium's driver for WebKit does so itself.
@pytest.mark.parametrize("browser", [firefox, webkit])
def test_every_tab_draws_and_answers(server, browser):
    def until(condition):
        return WebDriverWait(driver, PATIENCE / 1000, 0.2).until(lambda _: condition())

    def find(selector, text=""):
        return until(lambda: driver.execute_script(FIND, selector, text))[0]

    def settle():
        until(lambda: not driver.execute_script(FIND, "[aria-busy=true], .bar.working", ""))

    def open_tab(name):
        find("[role=tab]", name).click()
        find("[role=tab][aria-selected=true]", name)
        settle()

    with browser() as driver:
        driver.set_window_size(1400, 950)
        driver.get(f"{server}?nodes=150&runs=64&sweep.x_points=3&sweep.thresholds=false")
        driver.execute_script(KEEP_ERRORS)
        find("[role=tab]")
        settle()
        box = find("input[type=number]", "Transmission λ")
        box.send_keys(Keys.CONTROL, "a")
        box.send_keys("0.2", Keys.ENTER)
        until(lambda: "transmission=0.2&" in driver.current_url)
        settle()
        mean = 'const {name, y} = arguments[0].drawing.lines; return [...y[name.indexOf("Infectious, mean")]];'
        drawn = driver.execute_script(mean, find(".curves"))
        expected = ec.run(ec.Scenario.from_query(driver.current_url))["I"].mean(axis=0)
        np.testing.assert_allclose(drawn, expected, rtol=1e-5)
        until(
            lambda: (
                max(
                    driver.execute_script(COLOURS, each) for each in driver.execute_script(FIND, ".outbreak canvas", "")
                )
                > 3
            )
        )

        open_tab("Sweep")
        find("button", "Run sweep").click()
        find(".sweep .status", "Done")
        open_tab("Fit")
        find("textarea").send_keys("5, 14, 33, 62", Keys.TAB)
        find(".bk-Figure")
        open_tab("Vaccinate")
        find("[role=region]", "Degree")
        for name in ("Network", "Tree"):
            open_tab(name)
            find(".bk-Figure")
        open_tab("Lessons")
        find("button", "The threshold").click()
        find("p, span, h2, h3", "Question 1 of 3")
        settle()
        assert driver.execute_script("return faults") == []
