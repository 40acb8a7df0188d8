"""The columns that each kind of table may have, and what people and publishers call them."""

from itertools import product

from scenarios.pack import CURVE_KEYS, Pack
from scenarios.readers.cells import units
from scenarios.readers.formats.fields import Field


def _joined(*choices: str) -> str:
    """Return every way to take one word of each choice in turn; `-` stands for none."""
    ways = product(*(choice.split() for choice in choices))
    return " ".join("".join(way).replace("-", "") for way in ways)


_SPAN = "- interval period delivery time datetime"
_AT = "- time datetime timestamp at"

_DATE = Field("date", "datum dato paiva fecha deliverydate operatingday oprdt deliveryday", is_time=True)
_ZONE = Field("zone", "timezone tz starttimezone aikavyohyke zeitzone utcoffset", minor=True)
_CALENDAR = (
    Field(
        "time",
        "datetime timestamp dateandtime valid validtime mtu messdatum zeitstempel zeitpunkt datumzeit "
        "datumuhrzeit "
        f"| {_joined(_SPAN, 'start beginning begin from', _AT)} validfrom startsat startdate datumvon "
        "deliveryperiod measurementtime observationtime obstime referencetime dt ts unixtime unixseconds "
        "| timeofday clock zeit uhrzeit tid tidspunkt klo aika heure hora von anfang beginn",
        is_time=True,
    ),
    Field(
        "end",
        f"{_joined(_SPAN, 'end ending to until', _AT)} validto endsat enddate datumbis bis ende",
        is_time=True,
    ),
    _DATE,
    Field("year", "yr yyyy vuosi jahr", is_time=True),
    Field("month", "mo mon kk kuukausi monat | m", is_time=True),
    Field("day", "dy dd tag dayofmonth | d", is_time=True),
    Field("day_of_year", "doy", is_time=True),
    Field("hour_ending", "he hrend hourend hrending oprhr", is_time=True),
    Field("hour", "hr hh hours hourbeginning hourstarting hourofday hb stunde", is_time=True),
    Field("minute", "mi minutes | min", is_time=True),
    _ZONE,
)

WEATHER = (
    *_CALENDAR,
    Field(
        "air_c",
        f"{_joined('air ambient outdoor outside drybulb', 'temperature temp', '- 2m mean avg')} air drybulb "
        "tempair tair tamb tdry temperature2m 2mtemperature t2m hourlydrybulbtemperature tttu tt10 "
        "lufttemperatur aussentemperatur ilmanlampotila "
        "| temperature temp tempmean tempavg temperatur temperatura lampotila | tmp ta",
        units.TEMPERATURE,
        "°C",
        loose=r"^temperature2m(?!max|min|mean|spread|anomaly)",
    ),
    Field("air_p10_c", "airtemperaturepercentile10", units.TEMPERATURE, "°C", minor=True),
    Field("air_p90_c", "airtemperaturepercentile90", units.TEMPERATURE, "°C", minor=True),
    Field("cloud_fraction", "cloudcover cloudareafraction", units.SHARE, "fraction", minor=True),
    Field(
        "pv_kw",
        f"pv {_joined('pv solar', 'power output generation production energy yield available')} pvleistung "
        "acsystemoutput energyproduced | acpower pac solar | generation production",
        units.OUTPUT,
        "kW",
    ),
    Field(
        "ghi_w_per_m2",
        f"ghi gh {_joined('global globalhorizontal globalsolar', 'irradiance radiation irradiation')} "
        "globalhorizontal shortwaveradiation allskysfcswdwn ssrd globalstrahlung kokonaissateily "
        "| solarradiation solarirradiance shortwaveradiationinstant | irradiance irradiation radiation solar",
        units.IRRADIANCE,
        "W/m²",
        loose=r"^(?!.*(clear|uv|tilt|poa|plane|long|normal|diff|direct|max|min|net))(global|solar).*wm2$",
    ),
    Field(
        "dni_w_per_m2",
        "dni gbn directnormalirradiance directnormalradiation allskysfcswdni suorasateily "
        "| directnormalirradianceinstant",
        units.IRRADIANCE,
        "W/m²",
    ),
    Field(
        "dhi_w_per_m2",
        f"dhi gdh {_joined('diffuse diffusehorizontal', 'irradiance radiation')} allskysfcswdiff hajasateily "
        "| diffuseradiationinstant",
        units.IRRADIANCE,
        "W/m²",
    ),
    Field(
        "poa_w_per_m2",
        "poa gi gti poaglobal planeofarrayirradiance globaltiltedirradiance | globaltiltedirradianceinstant",
        units.IRRADIANCE,
        "W/m²",
    ),
    Field(
        "wind_m_per_s",
        "windspeed windspeed10m ws10m wspd windspd hourlywindspeed tuulennopeus | wind ws2m sknt",
        units.SPEED,
        "m/s",
        minor=True,
    ),
    Field("scenario", "member ensemblemember scenarioid"),
    Field("probability", "prob weight", units.SHARE),
    Field("latitude", "lat", minor=True),
    Field("longitude", "lon", minor=True),
)

PRICES = (
    *_CALENDAR,
    Field(
        "price_per_kwh",
        f"price {_joined('dayahead da', 'price lmp lbmp')} totallmpda "
        f"| {_joined('spot energy electricity market unit import', 'price')} lmp lbmp tariff rate "
        "preis pris prix precio hinta | cost value",
        units.PRICE,
        "per kWh",
        loose=r"(price|preis|pris|hinta|lb?mp)(?!area|zone)|(eur|dollar|gbp|cents?|ct|ore|[nsd][oek]k)(per)?[km]wh",
    ),
    Field("currency", minor=True),
)

LOAD = (
    *_CALENDAR,
    Field(
        "meter_kwh",
        f"{_joined('meter register cumulative', 'reading energy consumption total')} register cumulative "
        "zahlerstand malerstand matarstallning mittarilukema meterstand",
        units.ENERGY,
        "kWh",
    ),
    Field(
        "load_kw",
        f"load {_joined('base building site', 'load power demand consumption')} building "
        f"| {_joined('- energy electricity', 'consumption usage use')} import kwh60forbruk kwh15forbruk "
        "forbruk forbrug forbrukning verbrauch kulutus consommation verbruik volum "
        "| demand power activepower energy leistung effekt teho | value quantity volume",
        units.LOAD,
        "kW",
        loose=r"^(?!.*(export|produ|generat|pv|solar|feed|price|cost|eur|dollar|[nsd][oek]k|max|peak)).*kwh?$",
    ),
    Field("unit", "units uom unitofmeasure enhet enhed einheit", minor=True),
)

_ARRIVAL = "arrival arrive arrived plugin pluggedin connection connect connected ankunft"
_DEPARTURE = (
    "departure depart departed leave plugout unplug unplugged disconnection disconnect disconnected abfahrt"
)
_EVENT = "- session transaction charge charging"
_WHEN = f"{_AT} dateandtime"
_SOC = "soc stateofcharge"
_VEHICLE = f"{_joined('vehicle ev car', '- id name')} plate licenseplate registration vin fahrzeug"
_NUMBERED = (
    f"{_joined('bus van truck coach', 'id name')} "
    f"{_joined('vehicle ev car bus van truck coach fleet unit', 'no nr number')} numberplate licenceplate"
)
_PLUG = "charger plug evse connector outlet socket chargepoint station"
_CHARGER = "chargepoint chargingpoint cp chargebox chargingstation chargestation station charger"
_OF_CHARGERS = {
    "charge_point": f"{_joined(_CHARGER, 'id identity')} | {_joined(_CHARGER, '- name no nr number')} "
    "| evse evseid evsename ladepunkt ladestation",
    "connector": _joined("connector port outlet socket plug", "- id no nr number"),
    "phases": "numberphases numberofphases phasecount phasen",
    "voltage_v": _joined("- supply grid mains nominal charger", "voltage", "- v"),
    "max_periods": "maxscheduleperiods chargingschedulemaxperiods periodsperschedule",
}
_PACK_UNITS = {
    "_kw": (units.POWER, "kW"),
    "_c": (units.TEMPERATURE, "°C"),
    **dict.fromkeys(("efficiency", "fraction", "soc"), (units.SHARE, None)),
}
_PACK_TEXTS = ("pack", "heater", *CURVE_KEYS)


def _pack_field(name: str) -> Field:
    dimension, unit = next((u for end, u in _PACK_UNITS.items() if name.endswith(end)), (units.PLAIN, None))
    return Field(name, "", dimension, unit)


SESSIONS = (
    Field(
        "vehicle",
        f"{_VEHICLE} | {_NUMBERED} bus truck coach | name | id sessionid transactionid session chargingevent "
        "| userid user driver driverid | van",
        minor=True,
    ),
    Field(
        "arrival",
        f"{_joined(_ARRIVAL, _WHEN)} startplugin | {_joined(_EVENT, 'start started begin', _WHEN)} from "
        "beginn startzeit ladebeginn | created",
        is_time=True,
    ),
    Field(
        "departure",
        f"{_joined(_DEPARTURE, _WHEN)} endplugout | {_joined(_EVENT, 'end ended stop finish', _WHEN)} to "
        "until ende endzeit ladeende",
        is_time=True,
    ),
    Field("arrival_date", f"{_joined(_ARRIVAL, 'date')} | {_joined(_EVENT, 'start', 'date')}", is_time=True),
    Field(
        "departure_date",
        f"{_joined(_DEPARTURE, 'date')} | {_joined(_EVENT, 'end stop', 'date')}",
        is_time=True,
    ),
    _DATE,
    _ZONE,
    Field(
        "duration",
        "totalduration connectedtime connectionduration pluginduration parkingduration dwelltime stay",
        units.DURATION,
        minor=True,
    ),
    Field(
        "arrival_soc",
        f"{_joined('arrival initial start starting', _SOC)} "
        f"{_joined(_SOC, 'arrival atarrival start initial in')} | {_SOC}",
        units.SHARE,
    ),
    Field(
        "target_soc",
        f"{_joined('target desired required', _SOC)} soctarget target "
        f"| {_joined('departure final end', _SOC)} {_joined(_SOC, 'departure end final out')}",
        units.SHARE,
    ),
    Field("days", minor=True),
    Field("trip_kwh", "", units.ENERGY, "kWh"),  # ahead of energy_kwh, which takes any header with kWh in it
    Field(
        "energy_kwh",
        f"energy kwh energie {_joined('energy kwh', 'delivered total charged consumed used')} "
        f"{_joined('delivered total charged consumed', 'energy kwh')} "
        f"| {_joined('energy kwh', 'requested needed required demand')} requestedenergy "
        "consumption volume el",
        units.ENERGY,
        "kWh",
        loose=r"^(?!.*(capacity|battery|pack|price|cost|fee|rate|per|meter|max|saving|eur|dollar)).*kwh",
    ),
    Field(
        "arrival_c",
        _joined("arrival pack battery initial", "temperature temp"),
        units.TEMPERATURE,
        "°C",
    ),
    Field(
        "capacity_kwh",
        "capacity batterycapacity packcapacity energycapacity batterysize | battery",
        units.ENERGY,
        "kWh",
    ),
    Field(
        "max_power_kw",
        f"{_joined(_PLUG, 'power rating maxpower ratedpower powerlimit limit size')} "
        f"| {_joined('max maximum rated', '- charge charging charger', 'power rate')} powerlimit powerrating",
        units.POWER,
        "kW",
        loose=rf"^({'|'.join(_PLUG.split())}|max|rated)k?w$",
    ),
    *(Field(name, whole=True) for name in _PACK_TEXTS),
    *(
        _pack_field(name)
        for name in Pack.model_fields
        if name not in ("capacity_kwh", "max_power_kw", *_PACK_TEXTS)
    ),
    *(Field(name, aliases, minor=True, whole=True) for name, aliases in _OF_CHARGERS.items()),
)

SCHEDULE = (
    *_CALENDAR,
    Field("step", "timestep slot stepindex", is_time=True),
    Field("vehicle", f"{_VEHICLE} | {_NUMBERED} | name | id sessionid session"),
    Field(
        "charge_kw", f"{_joined('charge charging', '- power rate')} | power setpoint p kw", units.POWER, "kW"
    ),
    Field("heat_kw", _joined("heat heater heating", "- power"), units.POWER, "kW"),
    Field("heat_setpoint_c", "heatsetpoint heatersetpoint thermostat", units.TEMPERATURE, "°C"),
)

SITE_SCHEDULE = (
    *(field for field in SCHEDULE if field.is_time or field is _ZONE),
    Field("battery_kw", "", units.POWER, "kW"),
    Field("grid_cap_kw", "", units.POWER, "kW"),
)
