// Plays a script of beats and register writes into the core, and prints what comes out.
// A script line is three hexadecimal numbers:
//   0  gap<<16 | tag<<8 | last  data     a beat, after `gap` idle cycles
//   1  address                  data     a register write
//   2  stall                    cycles   TREADY is low in stall/256 of the cycles; no progress for `cycles` is a hang
//   3  0                        0        wait for every result, then stop
// It prints "in CYCLE" at the first beat of a frame, "out CYCLE WORD LAST", "refused", "hang" and "end".
module player (input wire clk);
  reg [63:0] op, first, second;
  reg [63:0] cycle = 0, quiet = 0, patience = 1000, idle = 0;
  reg [31:0] noise = 1, unanswered = 0;
  reg [ 7:0] stall = 0;
  reg aresetn = 0, begun = 0, writing = 0, waiting = 0, ending = 0;
  integer script;

  reg [`TDATA_BITS-1:0] s_tdata = 0;
  reg [ 7:0] s_tuser = 0;
  reg [11:0] awaddr = 0;
  reg [31:0] wdata = 0;
  reg s_tvalid = 0, s_tlast = 0, m_tready = 0, awvalid = 0, wvalid = 0;
  wire s_tready, m_tvalid, m_tlast, awready, wready, bvalid;
  wire [31:0] m_tdata;
  wire [ 1:0] bresp;

  ovalcore core (
      .aclk(clk), .aresetn(aresetn), .irq(),
      .s_axis_tdata(s_tdata), .s_axis_tuser(s_tuser), .s_axis_tlast(s_tlast),
      .s_axis_tvalid(s_tvalid), .s_axis_tready(s_tready),
      .m_axis_tdata(m_tdata), .m_axis_tlast(m_tlast), .m_axis_tvalid(m_tvalid), .m_axis_tready(m_tready),
      .s_axi_awaddr(awaddr), .s_axi_awvalid(awvalid), .s_axi_awready(awready),
      .s_axi_wdata(wdata), .s_axi_wstrb(4'hf), .s_axi_wvalid(wvalid), .s_axi_wready(wready),
      .s_axi_bresp(bresp), .s_axi_bvalid(bvalid), .s_axi_bready(1'b1),
      .s_axi_araddr(12'd0), .s_axi_arvalid(1'b0), .s_axi_arready(),
      .s_axi_rdata(), .s_axi_rresp(), .s_axi_rvalid(), .s_axi_rready(1'b1)
  );

  initial script = $fopen("script.hex", "r");

  wire beat_in = s_tvalid && s_tready, beat_out = m_tvalid && m_tready;

  always @(posedge clk) begin
    cycle <= cycle + 1;
    aresetn <= cycle >= 2;
    noise <= noise * 32'd1664525 + 32'd1013904223;
    m_tready <= noise[31:24] >= stall;
    quiet <= beat_in || beat_out || bvalid ? 0 : quiet + 1;
    unanswered <= unanswered + (beat_in && s_tlast) - (beat_out && m_tlast);

    if (beat_in) begin
      if (!begun) $display("in %0d", cycle);
      begun <= !s_tlast;
      s_tvalid <= 0;
    end
    if (beat_out) $display("out %0d %h %0d", cycle, m_tdata, m_tlast);
    if (awready) awvalid <= 0;
    if (wready) wvalid <= 0;
    if (bvalid) begin
      if (bresp != 0) $display("refused");
      writing <= 0;
    end

    if (quiet > patience) begin
      $display("hang");
      $finish;
    end else if (ending) begin
      if (unanswered == 0) begin
        $display("end");
        $finish;
      end
    end else if (waiting) begin
      idle <= idle - 1;
      waiting <= idle != 1;
      s_tvalid <= idle == 1;
    end else if (aresetn && !writing && (!s_tvalid || s_tready)) begin
      if ($fscanf(script, "%h %h %h\n", op, first, second) != 3) op = 3;
      case (op)
        0: begin
          {s_tuser, s_tlast, s_tdata} <= {first[15:8], first[0], second[`TDATA_BITS-1:0]};
          {idle, waiting, s_tvalid} <= {first >> 16, first >> 16 != 0, first >> 16 == 0};
        end
        1: {awaddr, wdata, awvalid, wvalid, writing} <= {first[11:0], second[31:0], 3'b111};
        2: {stall, patience} <= {first[7:0], second};
        default: ending <= 1;
      endcase
    end
  end
endmodule

`ifndef VERILATOR
module clocked_player;
  reg clk = 0;
  always #5 clk = !clk;
  player player (.clk(clk));
endmodule
`endif
