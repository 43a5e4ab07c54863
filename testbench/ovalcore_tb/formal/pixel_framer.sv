// The sensor's side of the crossing. Nothing is assumed of the pins or of the room in the FIFO.
module rules (input clk, rst, frame, line, has_room, input [7:0] data);
  wire writes, first, last, overflow;
  wire [7:0] grey;
  block dut (.clk, .rst, .frame, .line, .data, .has_room, .writes, .beat({overflow, last, first, grey}));
  (* hierconn *) wire \dut.dropping , \dut.owes_overflow , \dut.held , \dut.held_first , \dut.next_first ;
  (* hierconn *) wire \dut.frame_pin , \dut.line_pin ;
  (* hierconn *) wire [7:0] \dut.held_grey , \dut.data_pins ;

  // The pins as they were sampled, and the pixel that came before.
  reg started = 0, in_frame, in_line, fresh, due, due_first;
  reg [7:0] pins, due_grey;
  reg open;  // a frame's first pixel has been written, and no overflow since
  reg lost;  // a pixel of that frame has not been
  reg was_cut;
  wire pixel = in_frame && in_line, stored = writes && has_room;
  wire wanted = due && (due_first || open && !lost);
  always @(posedge clk) begin
    {in_frame, in_line, pins} <= {frame, line, data};
    fresh <= !in_frame || fresh && !pixel;
    due <= pixel;
    if (pixel) {due_first, due_grey} <= {fresh, pins};
    if (stored) open <= !overflow && (open || first);
    if (stored && overflow) was_cut <= 1;
    lost <= wanted && (lost || !has_room) || lost && !has_room;
    started <= 1;
    if (rst) {in_frame, in_line, fresh, due, open, lost, was_cut} <= 7'b1000000;
  end

  always @* assume (rst == !started);  // the block has no reset, so this stands for its power-up
  always @* if (started) begin
    if (writes && !overflow) no_pixel_of_a_cut_frame: assert (!lost && (first || open));
    if (writes && !overflow) pixels_are_the_pins: assert (due && {first, last, grey} == {due_first, !pixel, due_grey});
    if (wanted) no_pixel_is_skipped: assert (writes);
    a_loss_is_told_at_once: assert (lost == (writes && overflow));
    a_frame_follows_an_overflow: cover (stored && first && !open && was_cut);
    invariant: assert (
        {\dut.frame_pin , \dut.line_pin , \dut.next_first , \dut.held } == {in_frame, in_line, fresh, due}
        && (!pixel || \dut.data_pins == pins) && (!due || {\dut.held_first , \dut.held_grey } == {due_first, due_grey})
        && \dut.dropping == (!open || lost)
    );
  end
endmodule
