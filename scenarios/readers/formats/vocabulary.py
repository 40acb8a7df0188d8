"""The columns that each kind of table may have, and what people and publishers call them."""

from itertools import product

from scenarios.pack import CURVE_KEYS, Pack
from scenarios.readers.cells import units
from scenarios.readers.formats.fields import Field

_BY_ENDING = {  # our names state their units
    "_kw": (units.POWER, "kW"),
    "_kwh": (units.ENERGY, "kWh"),
    "_c": (units.TEMPERATURE, "°C"),
    "_w_per_m2": (units.IRRADIANCE, "W/m²"),
    "_m_per_s": (units.SPEED, "m/s"),
    **dict.fromkeys(("efficiency", "fraction", "soc"), (units.SHARE, None)),
}
_PLUG = "charger plug evse connector outlet socket chargepoint station"
_LOOSELY = {
    "air_c": r"^temperature2m(?!max|min|mean|spread|anomaly)",
    "ghi_w_per_m2": r"^(?!.*(clear|uv|tilt|poa|plane|long|normal|diff|direct|max|min|net))"
    r"(global|solar).*(wm2|jc?m2)$",
    "price_per_kwh": r"(price|preis|pris|hinta|lb?mp|entryperarea)(?!area|zone|type)"
    r"|(eur|dollar|gbp|cents?|ct|ore|[nsd][oek]k)(per)?[km]wh",
    "load_kw": r"^(?!.*(export|produ|generat|pv|solar|feed|price|cost|eur|dollar|[nsd][oek]k|max|peak))"
    r".*kwh?$",
    "energy_kwh": r"^(?!.*(capacity|battery|pack|price|cost|fee|rate|per|meter|max|saving|eur|dollar)).*kwh",
    "max_power_kw": rf"^({'|'.join(_PLUG.split())}|max|rated)k?w$",
}


def joined(*choices: str) -> str:
    """Return every way to take one word of each choice in turn; `-` stands for none."""
    ways = product(*(choice.split() for choice in choices))
    return " ".join("".join(way).replace("-", "") for way in ways)


def measured(name: str, aliases: str = "", *, minor: bool = False) -> Field:
    """Return a field in the unit that its name ends in."""
    dimension, unit = next((u for end, u in _BY_ENDING.items() if name.endswith(end)), (units.PLAIN, None))
    return Field(name, aliases, dimension, unit, _LOOSELY.get(name), minor=minor)


def _times(aliases: dict[str, str]) -> list[Field]:
    return [Field(name, others, is_time=True) for name, others in aliases.items()]


_SPAN = "- interval period delivery time datetime"
_AT = "- time datetime timestamp at"
_DATE = "datum dato paiva fecha deliverydate operatingday oprdt deliveryday"
_ZONE = Field("zone", "timezone tz starttimezone aikavyohyke zeitzone utcoffset", minor=True)
UNIT = Field("unit", "units uom unitofmeasure enhet enhed einheit eenheid", minor=True)
_TIMES = {
    "time": "datetime timestamp dateandtime valid validtime mtu messdatum zeitstempel zeitpunkt datumzeit "
    f"datumuhrzeit | {joined(_SPAN, 'start beginning begin from', _AT)} validfrom startsat startdate "
    "datumvon alkuaika deliveryperiod measurementtime observationtime obstime referencetime dt ts unixtime "
    "unixseconds vandatum startdatum "
    "| timeofday clock zeit uhrzeit tid tidspunkt klo aika heure hora von anfang beginn",
    "end": f"{joined(_SPAN, 'end ending to until', _AT)} validto endsat enddate datumbis bis ende totdatum",
    "date": _DATE,
    "year": "yr yyyy vuosi jahr",
    "month": "mo mon kk kuukausi monat | m",
    "day": "dy dd tag dayofmonth | d",
    "day_of_year": "doy",
    "hour_ending": "he hrend hourend hrending oprhr",
    "hour": "hr hh hours hourbeginning hourstarting hourofday hb stunde",
    "minute": "mi minutes | min",
    "second_clock": "",
}
_CALENDAR = (*_times(_TIMES), _ZONE)

_AIR = (
    f"{joined('air ambient outdoor outside drybulb', 'temperature temp', '- 2m mean avg')} air drybulb "
    "tempair tair tamb tdry temperature2m 2mtemperature t2m hourlydrybulbtemperature tttu tt10 "
    "lufttemperatur aussentemperatur ilmanlampotila "
    "| temperature temp tempmean tempavg temperatur temperatura lampotila | tmp ta"
)
_PV = (
    f"pv {joined('pv solar', 'power output generation production energy yield available')} pvleistung "
    "acsystemoutput energyproduced | acpower pac solar | generation production"
)
_SUN = {
    "ghi_w_per_m2": f"{joined('global globalhorizontal globalsolar', 'irradiance radiation irradiation')} "
    "ghi gh globalhorizontal shortwaveradiation allskysfcswdwn ssrd globalstrahlung gs10 fglberg "
    "kokonaissateily | solarradiation solarirradiance | irradiance irradiation radiation solar",
    "dni_w_per_m2": "dni gbn directnormalirradiance directnormalradiation allskysfcswdni suorasateily",
    "dhi_w_per_m2": f"{joined('diffuse diffusehorizontal', 'irradiance radiation')} dhi gdh allskysfcswdiff "
    "ds10 fdlberg hajasateily",
    "poa_w_per_m2": "poa gi gti poaglobal planeofarrayirradiance globaltiltedirradiance",
}
_WIND = "windspeed windspeed10m ws10m wspd windspd hourlywindspeed tuulennopeus | wind ws2m sknt"

WEATHER = (
    *_CALENDAR,
    measured("air_c", _AIR),
    *(measured(f"air_p{share}_c", f"airtemperaturepercentile{share}", minor=True) for share in (10, 90)),
    Field("pv_kw", _PV, units.OUTPUT, "kW"),
    *(measured(name, aliases) for name, aliases in _SUN.items()),
    measured("wind_m_per_s", _WIND, minor=True),
    Field("cloud_fraction", "cloudcover cloudareafraction", units.SHARE, "fraction", minor=True),
    Field("value", "values wert verdi varde arvo waarde valeur", minor=True),  # its unit tells of what
    UNIT,
    Field("scenario", "member ensemblemember scenarioid"),
    Field("probability", "prob weight", units.SHARE),
    Field("latitude", "lat", minor=True),
    Field("longitude", "lon", minor=True),
)

_PRICE = (
    f"price {joined('dayahead da', 'price lmp lbmp')} totallmpda "
    f"| {joined('spot energy electricity market unit import', 'price')} lmp lbmp tariff rate "
    "preis pris prix precio hinta | cost value"
)
PRICES = (
    *_CALENDAR,
    Field("price_per_kwh", _PRICE, units.PRICE, "per kWh", _LOOSELY["price_per_kwh"]),
    Field("currency", minor=True),
    UNIT,
)

_REGISTER = (
    f"{joined('meter register cumulative', 'reading energy consumption total')} register cumulative "
    "zahlerstand malerstand matarstallning mittarilukema meterstand"
)
_LOAD = (
    f"load {joined('base building site', 'load power demand consumption')} building "
    f"| {joined('- energy electricity', 'consumption consumed usage use')} import kwh60forbruk kwh15forbruk "
    "forbruk forbrug forbrukning verbrauch kulutus consommation verbruik volum "
    "| demand power activepower energy leistung effekt teho | value quantity volume maara"
)
LOAD = (
    *_CALENDAR,
    measured("meter_kwh", _REGISTER),
    Field("load_kw", _LOAD, units.LOAD, "kW", _LOOSELY["load_kw"]),
    Field("unit", f"{UNIT.aliases} unittype yksikkotyyppi", minor=True),
)

_ARRIVAL = "arrival arrive arrived plugin pluggedin connection connect connected carconnected ankunft pullin"
_ARRIVAL += " ankomst"
_DEPARTURE = "departure depart departed leave plugout unplug unplugged disconnection disconnect abfahrt"
_DEPARTURE += " disconnected cardisconnected pullout avreise avgang"
_EVENT = "- session transaction charge charging"
_WHEN = f"{_AT} dateandtime"
_SOC = "soc stateofcharge"
_VEHICLE = (
    f"{joined('vehicle ev car', '- id name')} plate licenseplate registration vin fahrzeug kjoretoy bil "
    f"| {joined('bus van truck coach', 'id name')} numberplate licenceplate "
    f"{joined('vehicle ev car bus van truck coach fleet unit', 'no nr number')}"
)
_DRIVER = "sessionid transactionid session chargingevent | userid user driver driverid"
_STAY = {
    "arrival": f"{joined(_ARRIVAL, _WHEN)} startplugin | {joined(_EVENT, 'start started begin', _WHEN)} "
    "from beginn startzeit ladebeginn | created",
    "departure": f"{joined(_DEPARTURE, _WHEN)} endplugout "
    f"| {joined(_EVENT, 'end ended stop finish', _WHEN)} to until ende endzeit ladeende",
    "arrival_date": f"{joined(_ARRIVAL, 'date')} | {joined(_EVENT, 'start', 'date')}",
    "departure_date": f"{joined(_DEPARTURE, 'date')} | {joined(_EVENT, 'end stop', 'date')}",
    "date": _DATE,
}
_DURATION = "totalduration connectedtime connectionduration pluginduration parkingduration dwelltime stay"
_NEEDS = {
    "arrival_soc": f"{joined('arrival initial init start starting', _SOC)} "
    f"{joined(_SOC, 'arrival atarrival start initial init in')} | {_SOC}",
    "target_soc": f"{joined('target desired required', _SOC)} soctarget target onsketladeniva "
    f"| {joined('departure final end', _SOC)} {joined(_SOC, 'departure end final out')}",
    "trip_kwh": "forbrukpertur",  # ahead of energy_kwh, which takes any header with kWh in it
    "energy_kwh": f"energy kwh energie {joined('energy kwh', 'delivered total charged consumed used')} "
    f"{joined('delivered total charged consumed', 'energy kwh')} "
    f"| {joined('energy kwh', 'requested needed required demand')} requestedenergy consumption volume el",
    "arrival_c": joined("arrival pack battery initial", "temperature temp"),
    "capacity_kwh": "capacity batterycapacity packcapacity energycapacity batterysize | battery",
    "max_power_kw": f"{joined(_PLUG, 'power rating maxpower ratedpower powerlimit limit size')} "
    f"| {joined('max maximum rated', '- charge charging charger', 'power rate')} powerlimit powerrating",
}
_PACK_TEXTS = ("pack", "heater", *CURVE_KEYS)
_CHARGER = "chargepoint chargingpoint cp chargebox chargingstation chargestation station charger"
_OF_CHARGERS = {
    "charge_point": f"{joined(_CHARGER, 'id identity')} | {joined(_CHARGER, '- name no nr number')} "
    "| evse evseid evsename ladepunkt ladestation",
    "connector": joined("connector port outlet socket plug", "- id no nr number"),
    "phases": "numberphases numberofphases phasecount phasen",
    "voltage_v": joined("- supply grid mains nominal charger", "voltage", "- v"),
    "max_periods": "maxscheduleperiods chargingschedulemaxperiods periodsperschedule",
}

SESSIONS = (
    Field("vehicle", f"{_VEHICLE} bus truck coach | name | id {_DRIVER} | van", minor=True),
    *_times(_STAY | {"second_arrival": "", "second_departure": ""}),
    _ZONE,
    Field("duration", _DURATION, units.DURATION, minor=True),
    Field("days", "ukedager", minor=True),
    *(measured(name, aliases) for name, aliases in _NEEDS.items()),
    *(Field(name, whole=True) for name in _PACK_TEXTS),
    *(measured(name) for name in Pack.model_fields if name not in (*_NEEDS, *_PACK_TEXTS)),
    *(Field(name, aliases, minor=True, whole=True) for name, aliases in _OF_CHARGERS.items()),
)

_STEPS = (*_CALENDAR, Field("step", "timestep slot stepindex", is_time=True))
SCHEDULE = (
    *_STEPS,
    Field("vehicle", f"{_VEHICLE} | name | id sessionid session"),
    measured("charge_kw", f"{joined('charge charging', '- power rate')} | power setpoint p kw"),
    measured("heat_kw", joined("heat heater heating", "- power")),
    measured("heat_setpoint_c", "heatsetpoint heatersetpoint thermostat"),
)
SITE_SCHEDULE = (*_STEPS, measured("battery_kw"), measured("grid_cap_kw"))
