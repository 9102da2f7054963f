"""Prometheus's own checker reads the metrics."""
import subprocess


def test_promtool_accepts_the_metrics_idle_and_busy(serve, connect):
    daemon = serve("--metrics", "127.0.0.1:0")
    pages = [daemon.fetch("/metrics")]
    for name in ("plain", 'a "quoted" \\ {name}, für'):
        connect(daemon.tcp).open({"link.name": name}).step(1)
    connect(daemon.udp).ask_to_open({"link.tx": 99}).refusal()
    pages.append(daemon.fetch("/metrics"))
    assert pages[1].count("linkadapt_link_rate{") == 2
    for page in pages:
        subprocess.run(["promtool", "check", "metrics"], input=page, text=True, check=True)
