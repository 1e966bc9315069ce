import "uplot/dist/uPlot.min.css";
import "./styles/base.css";
import "./styles/parts.css";
import "./styles/controls.css";
import "./styles/tables.css";
import "./styles/alerts.css";
import "./styles/matches.css";
import "./styles/plan.css";
import "./styles/editor.css";
import "./styles/views.css";
import { render } from "preact";
import { Shell } from "./shell.tsx";
import { keepPolling } from "./state/server.ts";

render(<Shell />, document.body.appendChild(document.createElement("div")));
void keepPolling();
