"""The notices that take an alert back."""

from msgspec.structs import replace

from schemas.alerts import Alert


def withdrawal_notice(key: str, withdrawn: Alert) -> Alert:
    """It has the alert's date and severity, so that it is routed as the alert was."""
    return replace(
        withdrawn,
        id=key,
        kind="withdrawal",
        message=f"Withdrawn: {withdrawn.message}",
        payload={"alert_id": withdrawn.id, "kind": withdrawn.kind},
    )


def ending_notice(key: str, withdrawn: Alert) -> Alert:
    """Resolves a condition of which no alert stands. It keeps the fields that readers of its kind expect."""
    payload = withdrawn.payload | {"state": "resolved", "alert_id": withdrawn.id}
    if withdrawn.kind == "zone_change":
        payload |= {"from": payload.get("to"), "to": "green", "zone": "green"}
    message = (
        f"{withdrawn.series}: the condition {withdrawn.condition} has ended, as its alerts were withdrawn."
    )
    return replace(withdrawn, id=key, message=message, payload=payload)
