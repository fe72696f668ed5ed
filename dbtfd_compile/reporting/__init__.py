"""What people read: tables and sentences made from reports, for the terminal and for HTML."""
