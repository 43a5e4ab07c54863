// Drives the core's three buses from script.bin, and prints what comes out. script.py has the steps.
// It prints "first CYCLE" and "last CYCLE" at the beats so marked, "out CYCLE WORD TLAST", "read WORD",
// "refused", "reset", "hang", and at last "end CYCLES HELD". HELD counts the cycles in which a beat waited.
module driver (input wire clk);
  localparam BEAT = 0, IDLE = 1, WRITE = 2, READ = 3, STALL = 4, PATIENCE = 5, AWAIT = 6, RESET = 7;
  localparam TLAST = 0, FIRST = 1, LAST = 2;  // bits of `marks`

  reg [95:0] step;
  reg [7:0] kind, flags;
  reg [15:0] side;
  reg [63:0] value;
  integer script;

  reg [63:0] cycle = 0, quiet = 0, patience = 1000, idle = 0, held = 0, packets = 0, awaited = 0;
  reg [31:0] noise = 1;
  reg [7:0] stall = 0, marks = 0;
  reg aresetn = 0, accessing = 0;

  // TDATA and TUSER are as wide as any build's. A narrower port takes their low end.
  reg [63:0] s_tdata = 0;
  reg [15:0] s_tuser = 0;
  reg [11:0] address = 0;
  reg [31:0] wdata = 0;
  reg s_tvalid = 0, m_tready = 0, awvalid = 0, wvalid = 0, arvalid = 0;
  wire s_tlast = marks[TLAST];
  wire s_tready, m_tvalid, m_tlast, awready, wready, arready, bvalid, rvalid;
  wire [31:0] m_tdata, rdata;
  wire [1:0] bresp, rresp;

  ovalcore core (
      .aclk(clk), .aresetn(aresetn), .irq(),
      .s_axis_tdata(s_tdata), .s_axis_tuser(s_tuser), .s_axis_tlast(s_tlast),
      .s_axis_tvalid(s_tvalid), .s_axis_tready(s_tready),
      .m_axis_tdata(m_tdata), .m_axis_tlast(m_tlast), .m_axis_tvalid(m_tvalid), .m_axis_tready(m_tready),
      .s_axi_awaddr(address), .s_axi_awvalid(awvalid), .s_axi_awready(awready),
      .s_axi_wdata(wdata), .s_axi_wstrb(4'hf), .s_axi_wvalid(wvalid), .s_axi_wready(wready),
      .s_axi_bresp(bresp), .s_axi_bvalid(bvalid), .s_axi_bready(1'b1),
      .s_axi_araddr(address), .s_axi_arvalid(arvalid), .s_axi_arready(arready),
      .s_axi_rdata(rdata), .s_axi_rresp(rresp), .s_axi_rvalid(rvalid), .s_axi_rready(1'b1)
  );

  initial script = $fopen("script.bin", "rb");

  always @(posedge clk) begin
    cycle <= cycle + 1;
    aresetn <= cycle >= 2;
    noise <= noise * 32'd1664525 + 32'd1013904223;
    m_tready <= noise[31:24] >= stall;
    quiet <= quiet + 1;

    if (!aresetn) {packets, awaited} <= 0;
    else begin
      if (s_tvalid && !s_tready) held <= held + 1;
      if (s_tvalid && s_tready) begin
        if (marks[FIRST]) $display("first %0d", cycle);
        if (marks[LAST]) $display("last %0d", cycle);
        {s_tvalid, quiet} <= 0;
      end
      if (m_tvalid && m_tready) begin
        $display("out %0d %h %0d", cycle, m_tdata, m_tlast);
        packets <= packets + m_tlast;
        quiet <= 0;
      end
      if (awready) awvalid <= 0;
      if (wready) wvalid <= 0;
      if (arready) arvalid <= 0;
      if (rvalid) $display("read %h", rdata);
      if (bvalid && bresp != 0 || rvalid && rresp != 0) $display("refused");
      if (bvalid || rvalid) {accessing, quiet} <= 0;

      if (quiet > patience) begin
        $display("hang");
        $finish;
      end else if (idle != 0) begin
        idle <= idle - 1;
        quiet <= 0;
      end else if (packets >= awaited && !accessing && (!s_tvalid || s_tready)) begin
        if ($fread(step, script) != 12) step = ~96'd0;
        {kind, flags, side, value} = step;
        case (kind)
          BEAT: {s_tvalid, marks, s_tuser, s_tdata} <= {1'b1, flags, side, value};
          IDLE: idle <= value - 1;
          WRITE: {address, wdata, awvalid, wvalid, accessing} <= {side[11:0], value[31:0], 3'b111};
          READ: {address, arvalid, accessing} <= {side[11:0], 2'b11};
          STALL: stall <= value[7:0];
          PATIENCE: patience <= value;
          AWAIT: awaited <= value;
          RESET: begin
            $display("reset");
            aresetn <= 0;
          end
          default: begin
            $display("end %0d %0d", cycle, held);
            $finish;
          end
        endcase
      end
    end
  end
endmodule

`ifndef VERILATOR
module clocked_driver;
  reg clk = 0;
  always #5 clk = !clk;
  driver driver (.clk(clk));
endmodule
`endif
