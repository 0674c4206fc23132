"""The phones' page, and the few requests that it makes. No phone has a session of Panel's."""

from ._handlers import phone_routes
