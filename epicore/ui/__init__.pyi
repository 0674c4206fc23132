from .shell import (
    compile_everything as compile_everything,
    dashboard as dashboard,
    explore as explore,
    warm_up as warm_up,
)
from .state import Limits as Limits, LiveClass as LiveClass
