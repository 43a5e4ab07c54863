// The stream master. Nothing is assumed of the slave or of the solver.
module rules (
    input clk, rst, tready, publish, enable, peeks,
    input [31:0] data, count, input [12:0] flags, input [7:0] tag, input [4:0] index, peek,
    input [1:0] way
);
  localparam WORDS = 21;
  wire tvalid, tlast, published, has_peeked;
  wire [31:0] tdata;
  block dut (
      .clk, .rst, .tvalid, .tready, .tlast, .tdata, .record__peek(peek), .record__peeks(peeks),
      .record__has_peeked(has_peeked),
      .summary__publish(publish), .summary__published(published), .summary__flags(flags), .summary__tag(tag),
      .summary__way(way), .word__enable(enable), .word__index(index), .word__data(data),
      .summary__counts__0(count), .summary__counts__1(count), .summary__counts__2(count)
  );
  (* hierconn *) wire \dut.sending , \dut.storing_head ;
  (* hierconn *) wire [4:0] \dut.sent ;

  wire beat = tvalid && tready;
  reg started = 0, stalled;
  reg [4:0] position;  // of the next word in its packet
  reg [1:0] owed;  // packets that are published and have not left
  always @(posedge clk) begin
    started <= 1;
    if (beat) position <= position == WORDS - 1 ? 0 : position + 1;
    stalled <= tvalid && !tready;
    owed <= owed + published - (beat && tlast);
    if (rst) {position, owed, stalled} <= 0;
  end

  always @* if (!started) assume (rst);
  always @(posedge clk) if (started) begin
    if ($past(rst)) quiet_in_reset: assert (!tvalid);
    else begin
      if ($past(tvalid && !tready)) steady_while_stalled: assert (tvalid && $stable(tdata) && $stable(tlast));
      // Only after a stall may a read of a result register take the memory for a cycle.
      if ($past(owed > (beat && tlast) && !(stalled && has_peeked))) valid_never_waits_for_ready: assert (tvalid);
      a_stalled_packet_ends: cover (beat && tlast && $past(!tready && tlast));
      a_second_packet_waits: cover (owed == 2);
    end
    if (tvalid) last_ends_each_packet: assert (tlast == (position == WORDS - 1));
    if (tvalid) no_packet_unasked: assert (owed != 0);
    if (has_peeked) a_peek_waits_for_a_stall: assert (stalled || !\dut.sending );
    invariant: assert (
        position < WORDS && \dut.sent == (tvalid && tlast ? 0 : position + tvalid) && (tvalid || position == 0 || \dut.sending )
        && owed == \dut.sending + (tvalid && tlast) && \dut.storing_head + published + \dut.sending <= 1
    );
  end
endmodule
