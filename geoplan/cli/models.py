from geoplan.cli.console import say


def models() -> None:
    """List the models, with their ranges and sources."""
    from geoplan.models.catalogue import PRESETS

    say("auto: quito or cuenca where a site matches that study; umi otherwise")
    for preset in PRESETS.values():
        say(f"{preset.name}: {preset.summary}")
        say(f"    Range: {preset.valid}")
        say(f"    Source: {preset.source}")
