"""What a column's name says about its role in a table of stays."""

from functools import lru_cache

from .column_names import word_set, words_of

_WHO = (
    "who person people patient pat pt mrn subject individual participant resident guest visitor member user username "
    "employee staff worker nurse doctor student pupil attendee customer client passenger inmate animal badge account "
    "actor device nhs personne paciente"
)
_PLACE = (
    "where place location loc ward unit careunit department dept room bed bay floor building site facility hospital "
    "clinic venue zone area station door reader accesspoint ap cell pen barn farm classroom class meeting session "
    "host computer link url hashtag object item ort raum zimmer lieu salle chambre sala"
)
_START = (
    "start started starts begin began from since in intime admit admitted admission adm admittime arrival arrived "
    "arrive enter entered entry checkin login logon join joined onset starttime startdate timein datein "
    "beginn von aufnahme debut entree ingreso"
)
_END = (
    "end ended ends stop finish finished to until till out outtime discharge discharged disch dischtime departure "
    "departed depart leave left exit exited checkout logout logoff terminus endtime enddate timeout dateout "
    "ende bis entlassung fin sortie alta"
)
_LABEL_ROLES = dict.fromkeys(_WHO.split(), "who") | dict.fromkeys(_PLACE.split(), "place")
_TIME_ROLES = dict.fromkeys(_START.split(), "start") | dict.fromkeys(_END.split(), "end")
_LABEL_FILLERS = word_set("id ids no nr num number code key ref identifier name label current")
_TIME_FILLERS = word_set(
    "date time datetime timestamp day at on of t ts dt tm dttm utc local unix epoch s ms datum zeit check checked "
    "clock log swipe badge valid stay visit shift contact session episode spell transfer ward unit room bed"
)
_LONGEST_NAME = 80


@lru_cache(maxsize=4096)
def stay_role_of(name: str) -> str | None:
    """The role that a name gives its column: who, place, start or end. Any word that is not known rules one out.

    >>> [stay_role_of(name) for name in ("PatientID", "care_unit", "check_in", "Discharge date", "discharge_ward")]
    ['who', 'place', 'start', 'end', None]
    """
    if len(name) > _LONGEST_NAME:
        return None
    words = words_of(name)
    label = "".join(word for word in words if word not in _LABEL_FILLERS)
    if role := _LABEL_ROLES.get(label) or _LABEL_ROLES.get(label.removesuffix("id")):
        return role
    if words and _LABEL_ROLES.get(words[-1]) == "place":  # as in `from_ward`
        return None
    return _TIME_ROLES.get("".join(word for word in words if word not in _TIME_FILLERS))


def bound_among_words(name: str) -> str | None:
    """The start or the end, if a name speaks of just one. That is enough where the column holds dates."""
    bounds = {_TIME_ROLES[word] for word in words_of(name) if word in _TIME_ROLES}
    return bounds.pop() if len(bounds) == 1 else None
