// The stream slave. Nothing is assumed of the master, or of when the frame is released.
module rules (input clk, rst, tvalid, tlast, free, input [31:0] tdata, input [7:0] tuser);
  wire tready, valid, last, opens, clipped;
  wire [7:0] tag;
  wire signed [11:0] x, y;
  block dut (
      .clk, .rst, .tvalid, .tready, .tlast, .tdata, .tuser, .\release (free), .opens, .tag, .clipped,
      .points__valid(valid), .points__last(last), .points__x(x), .points__y(y)
  );
  (* hierconn *) wire \dut.begun ;

  wire beat = tvalid && tready;
  wire signed [15:0] wide_x = tdata[15:0], wide_y = tdata[31:16];
  wire signed [15:0] safe_x = wide_x > 2047 ? 2047 : wide_x < -2048 ? -2048 : wide_x;
  wire signed [15:0] safe_y = wide_y > 2047 ? 2047 : wide_y < -2048 ? -2048 : wide_y;

  reg started = 0, in_frame, held, beyond;
  reg [7:0] first_user;
  always @(posedge clk) begin
    started <= 1;
    if (free) held <= 0;
    if (beat) begin
      in_frame <= !tlast;
      if (tlast) held <= 1;
      if (!in_frame) first_user <= tuser;
      beyond <= in_frame && beyond || safe_x != wide_x || safe_y != wide_y;
    end
    if (rst) {in_frame, held, beyond, first_user} <= 0;
  end

  always @* if (!started) assume (rst);
  always @(posedge clk) if (started) begin
    if ($past(rst)) quiet_in_reset: assert (!tready && !valid && !held);
    else begin
      ready_unless_a_frame_is_held: assert (tready == !held);
      one_point_for_each_beat: assert (valid == $past(beat));
      if (valid) point_is_the_beat: assert (x == $past(safe_x) && y == $past(safe_y) && last == $past(tlast));
      opens_at_the_first_beat: assert (opens == $past(beat && !in_frame));
      a_beat_waits_and_is_taken: cover (beat && $past(tvalid && held));
      a_long_frame_is_clipped: cover (valid && last && clipped && !opens);
    end
    tag_is_of_the_first_beat: assert (tag == first_user);
    clipping_is_reported: assert (clipped == beyond);
    invariant: assert (\dut.begun == in_frame);
  end
endmodule
