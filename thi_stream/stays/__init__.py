"""Contacts from a table of who was where, from when to when."""

from .sampling import ContactOptions, contact_options, contacts, contacts_of, stay_options

__all__ = ["ContactOptions", "contact_options", "contacts", "contacts_of", "stay_options"]
