"""Forecasts and calendars on the map."""

from trimtab.pages.layout import Places
from trimtab.pages.questions import loads_of
from trimtab.pages.scene import Json, Marks, scene
from trimtab.v1.calendar_pb2 import Calendar
from trimtab.v1.forecast_pb2 import TrafficForecast
from trimtab_model import Network
from trimtab_model.failures import after_failures, link_failure

_DATED, _CLASHES = 10, 4


def forecast_scenes(forecast: TrafficForecast, network: Network, places: Places) -> list[Json]:
    def drawn(name: str, crossings: dict[str, TrafficForecast.Crossing]) -> Json:
        room = {link.id: link.capacity_bps or 0 for link in network.links}
        loads = {k: each.utilization * room.get(k, 0) for k, each in crossings.items()}
        soonest = sorted((each.date, k) for k, each in crossings.items() if each.date)[:_DATED]
        marks = Marks(notes={link: date for date, link in soonest})
        caption = "Each link in its busiest hour. Dates are of the first to pass the threshold."
        return scene(name, network, places, loads_of(network, loads), marks, caption)

    return [
        drawn("Worst failure", {link.link: link.under_failure for link in forecast.links}),
        drawn("Intact", {link.link: link.intact for link in forecast.links}),
    ]


def calendar_scenes(calendar: Calendar, network: Network, places: Places) -> list[Json]:
    links = {j.name: [k for k in j.links if k in network.link_index] for j in calendar.jobs}
    scenes = []
    for number, clash in enumerate(calendar.clashes[:_CLASHES], start=1):
        out = [link_failure(network, link) for job in clash.jobs for link in links.get(job, ())]
        marks = Marks().add_links("finding", clash.congested)
        marks.add_routers("cut", (name for name in clash.cut_off if name in network.router_index))
        caption = f"{', '.join(clash.jobs)}, from {clash.start.ToDatetime():%F %R}Z."
        during = after_failures(network, out)
        scenes.append(scene(f"Clash {number}", during, places, marks=marks, caption=caption))
    marks = Marks()
    for job in sorted(calendar.jobs, key=lambda job: not job.safe):
        marks.add_links("job" if job.safe else "unsafe-job", links[job.name])
        marks.notes.update(dict.fromkeys(links[job.name][:1], job.name))
    return [*scenes, scene("Jobs", network, places, marks=marks)]
