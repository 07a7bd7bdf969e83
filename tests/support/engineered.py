"""The square of `square.py` with bundles, a policy, and an exchange that has a fallback."""

LINKS = (
    "source,target,metric,capacity_bps,members\n"
    "a,b,1,100,4\nb,d,1,100,\na,c,5,200,2\nc,d,5,200,\nix,a,1,100,\n"
)
ROUTERS = "router,fallback\nix,b c\n"
POLICIES = "headend,endpoint,segments,name\na,d,a>c,south\n"
DEMANDS = "source,target,rate_bps\na,d,60\nix,d,40\n"
FILES = (
    '[networks.core]\ntopology = ["links.csv", "routers.csv", "policies.csv"]\n'
    'demands = "demands.csv"\nevents = "events.jsonl"\n'
)


def write_files(folder, **other):
    """Returns the arguments that name them in a command."""
    texts = {"links": LINKS, "routers": ROUTERS, "policies": POLICIES, "demands": DEMANDS} | other
    for name, text in texts.items():
        (folder / f"{name}.csv").write_text(text)
    (folder / "events.jsonl").touch()
    *topology, demands = (folder / f"{name}.csv" for name in texts)
    return [*topology, "--demands", demands]
