// The AXI4-Lite slave. Nothing is assumed of the master, or of what the registers answer.
module rules (
    input clk, rst, awvalid, wvalid, bready, arvalid, rready, refused, early,
    input [11:0] awaddr, araddr, input [31:0] wdata, answer, input [3:0] wstrb
);
  localparam LATENCY = 7;  // the registers answer this long after the start of an access, or at any time before
  localparam MOST_WAIT = 2 * (LATENCY + 2);  // the other channel may be served first
  wire awready, wready, bvalid, arready, rvalid, start, writes;
  wire [1:0] bresp, rresp;
  wire [31:0] rdata, data;
  wire [9:0] index;
  wire [3:0] strobes;
  reg [3:0] age;  // of the access, or 0
  wire answered = age == LATENCY || early && age != 0;
  block dut (
      .clk, .rst, .awaddr, .awvalid, .awready, .wdata, .wstrb, .wvalid, .wready, .bresp, .bvalid, .bready,
      .araddr, .arvalid, .arready, .rdata, .rresp, .rvalid, .rready,
      .access__start(start), .access__writes(writes), .access__index(index), .access__data(data),
      .access__strobes(strobes), .access__answer(answer), .access__refused(refused), .access__answered(answered)
  );
  (* hierconn *) wire \dut.serving ;
  (* hierconn *) wire [9:0] \dut.write_index , \dut.read_index ;

  // What the slave has taken and not yet answered.
  reg started = 0, has_aw, has_w, has_ar;
  reg [9:0] aw, ar;
  reg [35:0] w;
  reg [4:0] write_wait, read_wait;
  wire write_due = has_aw && has_w && !bvalid, read_due = has_ar && !rvalid, serving = start || age != 0;
  always @(posedge clk) begin
    started <= 1;
    if (bvalid && bready) {has_aw, has_w} <= 0;
    if (rvalid && rready) has_ar <= 0;
    if (awvalid && awready) {has_aw, aw} <= {1'b1, awaddr[11:2]};
    if (wvalid && wready) {has_w, w} <= {1'b1, wstrb, wdata};
    if (arvalid && arready) {has_ar, ar} <= {1'b1, araddr[11:2]};
    write_wait <= write_due ? write_wait + 1 : 0;
    read_wait <= read_due ? read_wait + 1 : 0;
    age <= serving && !answered ? age + 1 : 0;
    if (rst) {has_aw, has_w, has_ar, write_wait, read_wait, age} <= 0;
  end

  always @* if (!started) assume (rst);
  always @(posedge clk) if (started) begin
    if ($past(rst)) quiet_in_reset: assert (!{bvalid, rvalid, awready, wready, arready, start});
    else begin
      if ($past(bvalid && !bready)) b_steady_while_stalled: assert (bvalid && $stable(bresp));
      if ($past(rvalid && !rready)) r_steady_while_stalled: assert (rvalid && $stable({rresp, rdata}));
      ready_unless_holding_one: assert ({awready, wready, arready} == ~{has_aw, has_w, has_ar});
      b_follows_its_access: assert ($rose(bvalid) == $past(answered && writes));
      r_follows_its_access: assert ($rose(rvalid) == $past(answered && !writes));
      if ($rose(bvalid)) b_is_the_answer: assert (bresp == {$past(refused), 1'b0});
      if ($rose(rvalid)) r_is_the_answer: assert ({rdata, rresp} == {$past(answer), $past(refused), 1'b0});
      a_stalled_write_ends: cover (bvalid && bready && $past(bvalid) && bresp != 0);
      a_stalled_read_ends: cover (rvalid && rready && $past(rvalid) && rdata != 0);
      data_comes_before_its_address: cover (has_w && awvalid && awready);
      a_read_waits_longest: cover (read_wait == MOST_WAIT);
    end
    if (bvalid) b_needs_address_and_data: assert (has_aw && has_w);
    if (rvalid) r_needs_an_address: assert (has_ar);
    answers_in_time: assert (write_wait <= MOST_WAIT && read_wait <= MOST_WAIT);
    if (start) one_access_at_a_time: assert (age == 0);
    if (serving && writes) write_is_the_request: assert (write_due && {index, strobes, data} == {aw, w});
    if (serving && !writes) read_is_the_request: assert (read_due && index == ar);
    invariant: assert (
        \dut.serving == serving && age <= LATENCY && (!has_w || {strobes, data} == w)
        && (!has_aw || \dut.write_index == aw) && (!has_ar || \dut.read_index == ar)
    );
  end
endmodule
