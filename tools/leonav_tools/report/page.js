// Draws the charts, and keeps those over time at the same zoom.
(async () => {
  const figures = JSON.parse(document.getElementById("figures").textContent);
  const options = {
    responsive: true,
    displaylogo: false,
    doubleClick: "reset",
    modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
  };
  const timed = [];
  let following = false;

  async function follow(leader) {
    if (following) return;
    following = true;
    const range = leader.layout.xaxis.range;
    const others = timed.filter((chart) => chart !== leader);
    await Promise.all(others.map((chart) => Plotly.relayout(chart, { "xaxis.range": [...range] })));
    following = false;
  }

  for (const [name, figure] of Object.entries(figures)) {
    await new Promise((resolve) => setTimeout(resolve)); // lets the page show what it has
    const chart = await Plotly.newPlot(name, figure.data, figure.layout, options);
    if (figure.layout.xaxis?.type !== "date") continue;
    timed.push(chart);
    chart.on("plotly_relayout", () => follow(chart));
  }
  document.body.dataset.drawn = "true";
})();
