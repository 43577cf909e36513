"""The methods. They see plain arrays only."""
