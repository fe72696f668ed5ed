"""What a circuit costs: its report, and estimates for devices and error-corrected machines."""
