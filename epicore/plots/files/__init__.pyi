from ._movie import movie as movie, trace_movie as trace_movie
from ._movie_files import MOVIES as MOVIES, check_movie as check_movie
from ._save import figure as figure, render as render, save as save
