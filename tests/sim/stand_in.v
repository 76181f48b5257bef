// A behavioural FIR that keeps whichever contract its parameters state.
module core (
    input wire clk, rst,
    input wire `IN(valid),
    output wire `IN(ready),
    input wire [`IN_LANES*`IN_BITS-1:0] `IN(data),
`ifdef AXI
    input wire s_axis_tlast, m_axis_tready,
    output reg m_axis_tlast,
    output reg [1:0] m_axis_tuser,
`endif
    output reg `OUT(valid) = 0,
    output reg [`OUT_LANES*`OUT_BITS-1:0] `OUT(data)
);
    localparam HISTORY = 64, QUEUE = 256;
    localparam [39:0] TAPS = {8'd3, -8'd7, 8'd20, 8'd11, -8'd2};

    integer history [0:HISTORY-1];
    reg [`OUT_LANES*`OUT_BITS:0] queue [0:QUEUE-1];
    integer due [0:QUEUE-1];
    integer now = 0, busy = 0, taken = 0, made = 0, shown = 0, last_due = 0;
    integer lane, tap, at, total;
    reg is_ready = `READY_IN_RESET, is_last = 0;
    reg [`OUT_LANES*`OUT_BITS-1:0] word;
    reg [`SAMPLE_BITS-1:0] sample;
    assign `IN(ready) = is_ready;
`ifndef AXI
    wire s_axis_tlast = 0, m_axis_tready = 1;
    reg m_axis_tlast;
    reg [1:0] m_axis_tuser;
`endif

    initial for (at = 0; at < HISTORY; at = at + 1) history[at] = 0;

    always @(posedge clk) if (rst) begin
        {now, busy, taken, made, shown, last_due, is_last} = 0;
        for (at = 0; at < HISTORY; at = at + 1) history[at] = 0;  // all of it
        is_ready <= `READY_IN_RESET;
        `OUT(valid) <= 0;
    end else begin
        now = now + 1;
        if (busy) busy = busy - 1;
        if (`IN(valid) && is_ready) begin
            busy = `WAIT;
            for (lane = 0; lane < `IN_LANES; lane = lane + 1) begin
                sample = `IN(data) >> lane * `IN_BITS;
                history[taken % HISTORY] = $signed(sample);
                taken = taken + 1;
                is_last = is_last | s_axis_tlast & lane == `IN_LANES - 1;
                while (made / `CHANNELS * `DOWN / `UP * `CHANNELS + made % `CHANNELS < taken) begin
                    total = 0;
                    for (tap = 0; tap < 5; tap = tap + 1) begin
                        at = made / `CHANNELS * `DOWN - tap + 4 * `UP * HISTORY;
                        if (at % `UP == 0)
                            total = total + $signed(TAPS[8*tap +: 8])
                                * history[(at / `UP * `CHANNELS + made % `CHANNELS) % HISTORY];
                    end
                    word[made % `OUT_LANES * `OUT_BITS +: `OUT_BITS] = total;
                    made = made + 1;
                    if (made % `OUT_LANES == 0) begin
                        at = (made / `OUT_LANES - 1) % QUEUE;
                        queue[at] = {is_last, word};
                        is_last = 0;
                        due[at] = now + `LATENCY - 1 - `HASTE * (made % 3);
                        if (last_due >= due[at]) due[at] = last_due + `SPACING;
                        last_due = due[at];
                    end
                end
            end
        end
        if (!`OUT(valid) || m_axis_tready) begin
            `OUT(valid) <= 0;
            if (shown < made / `OUT_LANES && due[shown % QUEUE] <= now) begin
                `OUT(valid) <= 1;
                {m_axis_tlast, `OUT(data)} <= queue[shown % QUEUE];
                m_axis_tuser <= shown * `OUT_LANES % `CHANNELS;
                shown = shown + 1;
            end
        end
        is_ready <= !busy && made / `OUT_LANES - shown < 2 * `LATENCY + 8;
    end
endmodule
