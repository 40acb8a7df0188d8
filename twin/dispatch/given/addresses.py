"""Which stays each charging profile reaches."""

from collections import defaultdict
from collections.abc import Collection, Sequence

from scenarios.errors import InputError
from scenarios.readers.profiles import Request
from scenarios.world import Outlook, Stay
from twin.dispatch.given.composite import epoch_s
from twin.dispatch.given.names import no_such_vehicle, vehicle_of


def by_stay(outlook: Outlook, requests: Sequence[Request], file: str) -> list[list[Request]]:
    """Return the profiles that reach each booked stay. A TxProfile reaches one transaction."""
    stays, named = outlook.booked, {one.vehicle for one in requests}
    sent: list[list[Request]] = [[] for _ in stays]
    transactions: dict[tuple[int, ...], list[str | None]] = defaultdict(list)
    for request in requests:
        rows = _addressed(stays, request, named, f"{file}, request {request.number}")
        profile = request.profile
        if profile.charging_profile_purpose == "TxProfile":
            rows.sort(key=lambda row: stays[row].arrival_h)
            if begins := request.schedule.start_schedule or profile.valid_from:
                begins_h = (epoch_s(begins) - outlook.start.timestamp()) / 3600
                earlier = sum(stays[row].departure_h <= begins_h for row in rows)
            else:
                seen = transactions[tuple(rows)]
                seen += [profile.transaction_id] * (profile.transaction_id not in seen)
                earlier = seen.index(profile.transaction_id)
            rows = rows[earlier : earlier + 1]
        for row in rows:
            sent[row].append(request)
    return sent


def _addressed(
    stays: Sequence[Stay], request: Request, named: Collection[str | None], place: str
) -> list[int]:
    """Return a request's stays: by the sessions' charge point and connector, or else by their names."""
    points = {stay.connection.charge_point for stay in stays}
    if request.charge_point and request.charge_point in points:
        return _on_connector(stays, request.charge_point, request.connector)
    if request.vehicle or request.charge_point:
        rows = _by_name(stays, request, named)
        if not rows and request.vehicle:
            raise no_such_vehicle(place, request.vehicle, [stay.vehicle for stay in stays])
        if not rows and points == {None}:
            raise InputError(
                f"{place} is for the charge point {request.charge_point!r}, and the case's sessions name "
                "none. Give them the columns charge_point and connector."
            )
        point = stays[rows[0]].connection.charge_point if rows else None
        return _on_connector(stays, point, 0) if point and not request.connector else rows
    wired = points != {None} or any(stay.connection.connector for stay in stays)
    if len(points) > 1 or (request.connector and len(stays) > 1 and not wired):
        raise InputError(
            f"{place} does not say whose connector {request.connector} it is for. Wrap it as "
            '{"vehicle": "NAME", "payload": ...}, or as {"charge_point": "NAME", "payload": ...} '
            "with the columns charge_point and connector in the sessions."
        )
    return _on_connector(stays, points.pop(), request.connector if wired else 0)


def _on_connector(stays: Sequence[Stay], point: str | None, connector: int) -> list[int]:
    return [
        row
        for row, stay in enumerate(stays)
        if stay.connection.charge_point == point and connector in (0, stay.connection.connector or 1)
    ]


def _by_name(stays: Sequence[Stay], request: Request, named: Collection[str | None]) -> list[int]:
    """A vehicle's name covers its later stays, unless another request names them."""
    names = request.stays or (request.vehicle or request.charge_point,)
    return [
        row
        for row, name in enumerate(stay.vehicle for stay in stays)
        if name in names or (not request.stays and name not in named and vehicle_of(name) in names)
    ]
