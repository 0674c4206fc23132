// The live page's Bokeh figure, set to a recorded drawing as `LiveCurves` sets it from the server.

export class Plot {
  static async embedded(item, holder) {
    const [view] = (await Bokeh.embed.embed_item(item, holder)).roots;
    return new Plot(view);
  }

  constructor(view) {
    Object.assign(this, { view, figure: view.model, log: null });
  }

  source(name) {
    return this.figure.document.get_model_by_name(name);
  }

  paint(dark) {
    const { figure } = this;
    const styles = PLOT_STYLES[Number(dark)];
    for (const axis of [...figure.left, ...figure.below]) axis.setv(styles.Axis);
    for (const grid of figure.center) grid.setv(styles.Grid);
  }

  show(drawing) {
    const { figure } = this;
    const [[across], [up]] = [figure.below, figure.left];
    if (this.log !== (this.log = drawing.log)) {
      const { BasicTicker, LinearScale, LogScale, LogTicker } = Bokeh.Models;
      figure.y_scale = drawing.log ? new LogScale() : new LinearScale();
      up.ticker = figure.center.find((grid) => grid.dimension === 1).ticker = drawing.log ? new LogTicker() : new BasicTicker();
    }
    figure.x_range.setv({ start: drawing.x_range[0], end: drawing.x_range[1] });
    figure.y_range.setv({ start: drawing.y_range[0], end: drawing.y_range[1] });
    [across.axis_label, up.axis_label] = [drawing.x_label, drawing.y_label];
    // A plot that is resized as new patches arrive paints them by the old ones' index, so there are never fewer.
    const bands = this.source("bands");
    const padded = (column, empty) => [...column, ...Array(Math.max(0, bands.data.x.length - column.length)).fill(empty)];
    bands.data = { x: padded(drawing.bands.x, []), y: padded(drawing.bands.y, []), colour: padded(drawing.bands.colour, "black") };
    this.source("lines").data = drawing.lines;
    this.source("peak").data = drawing.peak;
    figure.tags = [drawing.state];
  }
}
