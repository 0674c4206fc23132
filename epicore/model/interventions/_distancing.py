"""Nobody makes more than so many contacts in a step."""

from epicore._base import counted
from ._action import Action, Effect, declare_contacts

_CONTACTS = declare_contacts("A node that would make more contacts in a step draws only this many.", time=-1)

CAP_CONTACTS = Action(
    "Distancing",
    {"contacts": _CONTACTS},
    (("contacts",),),
    {"contacts": 3},
    lambda contacts: Effect(cap=contacts),
    lambda contacts: f"At most {counted(contacts, 'contact')}",
)
