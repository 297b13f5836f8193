"""Firefox and WebKitGTK by WebDriver, with the little of Playwright's page that the tests marked `any_engine` use."""

import shutil
import time
from contextlib import contextmanager
from pathlib import Path

from selenium import webdriver
from selenium.webdriver.webkitgtk.service import Service as WebKitService

_EVALUATE = """const [given, done] = arguments, found = (SCRIPT);
Promise.resolve(typeof found === "function" ? found(given) : found).then(
  (value) => done({ value: value ?? null }), (error) => done({ error: String(error) }));"""


class Page:
    def __init__(self, driver):
        self._driver = driver

    def goto(self, url):
        self._driver.get(url)

    def evaluate(self, script, given=None):
        answer = self._driver.execute_async_script(_EVALUATE.replace("SCRIPT", script), given)
        assert "error" not in answer, answer["error"]
        return answer["value"]

    def wait_for_timeout(self, milliseconds):
        time.sleep(milliseconds / 1000)

    def screenshot(self):
        return self._driver.get_screenshot_as_png()


def _program(name, package):
    path = shutil.which(name)
    assert path, f"{name} is not on the PATH; install {package}"
    return path


def _firefox():
    options = webdriver.FirefoxOptions()
    options.binary_location = _program("firefox-esr", "Debian's firefox-esr")
    options.set_preference("media.autoplay.default", 0)
    options.set_preference("network.dns.forceResolve", "127.0.0.1")  # it talks to loopback only
    options.set_preference("network.proxy.type", 0)
    return webdriver.Firefox(options, webdriver.FirefoxService(_program("geckodriver", "conda-forge's geckodriver")))


def _webkit():
    service = WebKitService(_program("WebKitWebDriver", "Debian's webkit2gtk-driver"))
    options = webdriver.WebKitGTKOptions()
    options.binary_location = str(next(Path("/usr/lib").glob("*/webkit2gtk-4.*/MiniBrowser")))
    for argument in "--automation", "--autoplay-policy=allow":
        options.add_argument(argument)
    return webdriver.WebKitGTK(options, service)


@contextmanager
def launched(engine):
    with {"firefox": _firefox, "webkit": _webkit}[engine]() as driver:
        driver.set_script_timeout(20)
        yield Page(driver)
