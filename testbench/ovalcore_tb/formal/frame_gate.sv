// The core's side of the crossing. Nothing is assumed of the FIFO or of the slave.
module rules (input clk, rst, has_beat, tready, input [10:0] beat);
  wire tvalid, tuser, tlast, overflow;
  wire [7:0] tdata;
  block dut (.clk, .rst, .has_beat, .beat, .tready, .tvalid, .tdata, .tuser, .tlast, .overflow);
  (* hierconn *) wire \dut.started ;

  wire [10:0] shown = {overflow, tlast, tuser, tdata};
  wire takes = has_beat && (!tvalid || tready), first = beat[8];
  reg started = 0, open;  // a frame has begun since the reset
  always @(posedge clk) begin
    started <= 1;
    open <= !rst && (open || takes && first);
  end

  always @* if (!started) assume (rst);
  always @(posedge clk) if (started) begin
    if ($past(rst)) quiet_in_reset: assert (!tvalid);
    else if ($past(tvalid && !tready)) steady_while_stalled: assert (tvalid && $stable(shown));
    else begin
      nothing_before_a_frame_and_all_after: assert (tvalid == $past(takes && (open || first)));
      if (tvalid) beats_are_unchanged: assert (shown == $past(beat));
      a_frame_starts_after_a_drop: cover (tvalid && $past(takes && !open && !first && !rst, 2));
    end
    invariant: assert (\dut.started == open);
  end
endmodule
