import { startAlerts } from "./alerts.js";
import { startChart } from "./chart.js";
import { startClock } from "./clock.js";
import { startContracts } from "./contracts.js";
import { startControls } from "./controls.js";
import { startLadder } from "./ladder.js";
import { startNotice } from "./notice.js";
import { startOrders } from "./orders.js";
import { startPolling } from "./polling.js";
import { startPositions } from "./positions.js";
import { keepSelectionValid } from "./selection.js";
import { startSettlements } from "./settlements.js";
import { startTicket } from "./ticket.js";
import { startTimeline } from "./timeline.js";
import { startTokens } from "./tokens.js";
import { startTrades } from "./trades.js";

// These come first, so that no panel draws an answer to a question that has since changed.
startPolling();
keepSelectionValid();

startTokens();
startNotice();
startClock();
startTimeline();
startContracts();
startLadder();
startChart();
startTrades();
startTicket();
startControls();
startOrders();
startPositions();
startSettlements();
startAlerts();
