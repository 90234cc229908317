"""Hand the metadata in settings.ini to setuptools."""

from configparser import ConfigParser
from pathlib import Path

from setuptools import setup

settings = ConfigParser()
settings.read(Path(__file__).with_name("settings.ini"), encoding="utf-8")
package = settings.defaults()

setup(
    description=package["description"],
    author=package["author"],
    license=package["license"],
    keywords=package["keywords"].split(),
    python_requires=f">={package['min_python']}",
    install_requires=package["requirements"].split(),
    extras_require={
        name: value.split() for name, value in settings["extras"].items() if name not in package
    },
    entry_points={"console_scripts": package["console_scripts"].split()},
)
