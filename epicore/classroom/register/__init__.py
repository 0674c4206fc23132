"""Where live classes are kept."""

from ._register import Register, hashed
