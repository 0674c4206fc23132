from .publishing import (
    is_private as is_private,
    names_a_lesson as names_a_lesson,
    publish as publish,
    publish_lessons as publish_lessons,
)
from .shell import (
    compile_everything as compile_everything,
    dashboard as dashboard,
    explore as explore,
    warm_up as warm_up,
)
from .state import Limits as Limits, LiveClass as LiveClass
